/** A strict reader of DER (X.690) that keeps every element's bytes and place. der_writer.ts is its counterpart. */
import { fromUtf8, toBigInt } from "../bytes.ts";

/** Identifier octets. A tag of several octets is their big-endian value, such as 0x1f21. */
export const Tag = {
  boolean: 0x01,
  integer: 0x02,
  bitString: 0x03,
  octetString: 0x04,
  null: 0x05,
  oid: 0x06,
  enumerated: 0x0a,
  utf8String: 0x0c,
  printableString: 0x13,
  teletexString: 0x14,
  ia5String: 0x16,
  utcTime: 0x17,
  generalizedTime: 0x18,
  bmpString: 0x1e,
  sequence: 0x30,
  set: 0x31,
} as const;

/** The longest object identifier that is read, in bytes. One made from a UUID takes 20. */
const MAX_OID_BYTES = 128;

/** Bytes that are not the DER they should be. The message is a sentence. */
export class DerError extends Error {
  override name = "DerError";

  constructor(message: string, readonly offset: number) {
    super(message);
  }
}

/** Told of each form that BER allows and DER does not. Without one, such a form is an error. */
export type Lenience = (message: string, offset: number) => void;

/** One element. Its children are read only when asked for, so nesting costs nothing. Methods throw `DerError`. */
export class Der {
  private constructor(
    readonly tag: number,
    /** The whole element as received. */
    readonly bytes: Uint8Array,
    readonly content: Uint8Array,
    /** Counted from the start of the outermost element. */
    readonly offset: number,
    private readonly lenience?: Lenience,
  ) {}

  /** The element that fills `bytes`. */
  static read(bytes: Uint8Array, lenience?: Lenience, offset: number = 0): Der {
    const element = Der.first(bytes, lenience, offset);
    const extra = bytes.length - element.length;
    if (extra > 0) throw new DerError(`${extra} bytes follow the end of the element.`, offset + element.length);
    return element;
  }

  /** The element with which `bytes` begins. */
  static first(bytes: Uint8Array, lenience?: Lenience, offset: number = 0): Der {
    let at = 0;
    const next = (): number => {
      if (at >= bytes.length) throw new DerError("The data ends inside an element's tag or length.", offset + at);
      return bytes[at++];
    };
    let tag = next();
    if ((tag & 0x1f) === 0x1f) {
      do tag = tag * 256 + next(); while (tag & 0x80 && at < 4);
      if (tag & 0x80) throw new DerError("The tag is longer than 4 bytes.", offset);
      if (bytes[1] === 0x80 || bytes[1] < 0x1f) throw new DerError("The tag is not in its shortest form.", offset);
    }
    let length = next();
    if (length === 0x80) throw new DerError("The length is indefinite.", offset);
    if (length > 0x80) {
      const count = length - 0x80;
      length = 0;
      for (let i = 0; i < count; i++) length = length * 256 + next();
      if (length < 0x80 || bytes[at - count] === 0) lax(lenience, "The length is not in its shortest form.", offset);
    }
    if (length > bytes.length - at) {
      throw new DerError(`The element declares ${length} bytes, and ${bytes.length - at} are left.`, offset);
    }
    return new Der(tag, bytes.subarray(0, at + length), bytes.subarray(at, at + length), offset, lenience);
  }

  /** The elements that fill `bytes`, one after another. */
  static all(bytes: Uint8Array, lenience?: Lenience, offset: number = 0): Der[] {
    const elements: Der[] = [];
    for (let at = 0; at < bytes.length; at += elements.at(-1)!.length) {
      elements.push(Der.first(bytes.subarray(at), lenience, offset + at));
    }
    return elements;
  }

  get length(): number {
    return this.bytes.length;
  }

  get contentOffset(): number {
    return this.offset + this.length - this.content.length;
  }

  get constructed(): boolean {
    return (this.bytes[0] & 0x20) !== 0;
  }

  error(message: string): DerError {
    return new DerError(message, this.offset);
  }

  expect(tag: number): this {
    if (this.tag !== tag) throw this.error(`Expected ${tagName(tag)}, found ${tagName(this.tag)}.`);
    return this;
  }

  /** Each reader takes the tag to expect, for an implicitly tagged element. */
  children(tag: number = Tag.sequence): Der[] {
    return Der.all(this.expect(tag).content, this.lenience, this.contentOffset);
  }

  fields(tag: number = Tag.sequence): Fields {
    return new Fields(this, this.children(tag));
  }

  /** The one element inside an explicit tag or an OCTET STRING. */
  inner(): Der {
    return Der.read(this.content, this.lenience, this.contentOffset);
  }

  boolean(tag: number = Tag.boolean): boolean {
    if (this.expect(tag).content.length !== 1) throw this.error("A BOOLEAN is not one byte long.");
    const [value] = this.content;
    if (value !== 0 && value !== 0xff) lax(this.lenience, "TRUE is not written as FF.", this.offset);
    return value !== 0;
  }

  integer(tag: number = Tag.integer): bigint {
    const { content } = this.expect(tag);
    if (content.length === 0) throw this.error("An INTEGER is empty.");
    if (content.length > 1 && content[0] === (content[1] & 0x80 ? 0xff : 0)) {
      lax(this.lenience, "An INTEGER is not in its shortest form.", this.offset);
    }
    return BigInt.asIntN(8 * content.length, toBigInt(content));
  }

  /** The big-endian magnitude of an INTEGER that may not be negative, without a sign byte. */
  unsigned(tag: number = Tag.integer): Uint8Array {
    if (this.integer(tag) < 0n) throw this.error("An INTEGER is negative.");
    return this.content.subarray(this.content[0] === 0 && this.content.length > 1 ? 1 : 0);
  }

  octets(tag: number = Tag.octetString): Uint8Array {
    return this.expect(tag).content;
  }

  /** The bytes of a BIT STRING. Bit 0 is the top bit of the first. */
  bits(tag: number = Tag.bitString): Uint8Array {
    const { content } = this.expect(tag);
    if (content.length === 0 || content[0] > (content.length > 1 ? 7 : 0)) {
      throw this.error("A BIT STRING has a wrong count of unused bits.");
    }
    if (content.at(-1)! & ((1 << content[0]) - 1)) lax(this.lenience, "An unused bit is set.", this.offset);
    return content.subarray(1);
  }

  /** In dotted form. */
  oid(tag: number = Tag.oid): string {
    const { content } = this.expect(tag);
    if (content.length === 0 || content.length > MAX_OID_BYTES || content.at(-1)! & 0x80) {
      throw this.error("An OBJECT IDENTIFIER is empty, cut short or too long.");
    }
    const arcs: bigint[] = [];
    let arc = 0n;
    for (const byte of content) {
      if (arc === 0n && byte === 0x80) throw this.error("An OBJECT IDENTIFIER is not in its shortest form.");
      arc = (arc << 7n) | BigInt(byte & 0x7f);
      if (byte & 0x80) continue;
      arcs.push(arc);
      arc = 0n;
    }
    const top = arcs[0] < 80n ? arcs[0] / 40n : 2n;
    return [top, arcs[0] - 40n * top, ...arcs.slice(1)].join(".");
  }

  /** Any of the string types. */
  text(): string {
    if (this.constructed) throw this.error(`Expected a string, found ${tagName(this.tag)}.`);
    if (this.tag === Tag.bmpString) return new TextDecoder("utf-16be").decode(this.content);
    const text = fromUtf8(this.content);
    if (text !== undefined) return text;
    if (this.tag !== Tag.teletexString) lax(this.lenience, "A string has bytes outside its alphabet.", this.offset);
    return new TextDecoder("latin1").decode(this.content);
  }

  /** A UTCTime or GeneralizedTime, in milliseconds since 1970. */
  time(): number {
    if (this.tag !== Tag.utcTime) this.expect(Tag.generalizedTime);
    const text = fromUtf8(this.content) ?? "";
    const century = this.tag === Tag.generalizedTime ? "" : text < "50" ? "20" : "19";
    const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\.\d{1,9})?Z$/.exec(century + text);
    const iso = parts ? `${parts.slice(1, 4).join("-")}T${parts.slice(4, 7).join(":")}` : "";
    const time = Date.parse(`${iso}${parts?.[7] ?? ""}Z`);
    // Date.parse moves 30 February into March.
    if (!parts || Number.isNaN(time) || !new Date(time).toISOString().startsWith(iso)) {
      throw this.error("A time is not a real date with seconds, ending in Z.");
    }
    return time;
  }
}

/** The members of a SEQUENCE, taken in order. */
export class Fields {
  #next = 0;

  constructor(private readonly parent: Der, private readonly members: readonly Der[]) {}

  next(): Der {
    if (this.#next >= this.members.length) throw this.parent.error("A SEQUENCE lacks a required member.");
    return this.members[this.#next++];
  }

  /** The next member if it has one of the tags; with none given, whatever it is. */
  optional(...tags: number[]): Der | undefined {
    const member = this.members.at(this.#next);
    return member && (tags.length === 0 || tags.includes(member.tag)) ? this.next() : undefined;
  }

  end(): void {
    const extra = this.optional();
    if (extra) throw extra.error(`A SEQUENCE has an unexpected ${tagName(extra.tag)}.`);
  }
}

/** What `read` returns, or the `DerError` that it throws. */
export function attempt<T>(read: () => T): T | DerError {
  try {
    return read();
  } catch (error) {
    if (error instanceof DerError) return error;
    throw error;
  }
}

/** What `read` returns, or undefined where it throws a `DerError`. */
export function ifWellFormed<T>(read: () => T): T | undefined {
  const result = attempt(read);
  return result instanceof DerError ? undefined : result;
}

export function tagName(tag: number): string {
  const name = Object.entries(Tag).find(([, value]) => value === tag)?.[0];
  if (name) return name.replace(/([a-z])([A-Z])/, "$1 $2").toUpperCase();
  return tag < 0x100 && (tag & 0xc0) === 0x80 ? `[${tag & 0x1f}]` : `tag ${tag.toString(16).padStart(2, "0")}`;
}

function lax(lenience: Lenience | undefined, message: string, offset: number): void {
  if (!lenience) throw new DerError(message, offset);
  lenience(message, offset);
}
