/** Writes DER. Import it as a namespace: `der.sequence(der.integer(1), der.oid("2.5.4.3"))`. */
import { bigEndian, concat, concatAll, hex, minimalBytes, toBigInt, utf8 } from "../bytes.ts";
import { Tag } from "./der.ts";

/** An absent optional member is left out. */
export type Member = Uint8Array | undefined | false;

export const NULL: Uint8Array = Uint8Array.of(Tag.null, 0);

export function element(tag: number, ...content: Member[]): Uint8Array {
  const parts = content.filter((part) => part instanceof Uint8Array);
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const size = minimalBytes(length);
  return concatAll([minimalBytes(tag), length < 0x80 ? [] : [0x80 + size.length], size, ...parts]);
}

export function sequence(...members: Member[]): Uint8Array {
  return element(Tag.sequence, ...members);
}

/** A SET OF, whose members DER sorts by their bytes. */
export function set(...members: Uint8Array[]): Uint8Array {
  return element(Tag.set, ...members.toSorted((a, b) => hex(a) < hex(b) ? -1 : 1));
}

/** `[number]` around the members, for a number below 31. */
export function explicit(number: number, ...members: Member[]): Uint8Array {
  return element(0xa0 + number, ...members);
}

/** The element with `[number]` in place of its own one-byte tag. */
export function implicit(number: number, encoded: Uint8Array): Uint8Array {
  return concat([0x80 | (encoded[0] & 0x20) | number], encoded.subarray(1));
}

export function boolean(value: boolean): Uint8Array {
  return Uint8Array.of(Tag.boolean, 1, value ? 0xff : 0);
}

/** Bytes are an unsigned big-endian number. */
export function integer(value: number | bigint | Uint8Array, tag: number = Tag.integer): Uint8Array {
  const number = value instanceof Uint8Array ? toBigInt(value) : BigInt(value);
  const magnitudeBits = (number < 0n ? ~number : number).toString(2).length;
  return element(tag, bigEndian(number, (magnitudeBits >> 3) + 1));
}

export function octets(bytes: Uint8Array): Uint8Array {
  return element(Tag.octetString, bytes);
}

export function bits(bytes: Uint8Array, unused: number = 0): Uint8Array {
  return element(Tag.bitString, Uint8Array.of(unused), bytes);
}

/** A BIT STRING with the numbered bits set, and no zeros after the last. */
export function namedBits(numbers: readonly number[]): Uint8Array {
  const count = Math.max(-1, ...numbers) + 1;
  const bytes = new Uint8Array(Math.ceil(count / 8));
  for (const number of numbers) bytes[number >> 3] |= 0x80 >> (number & 7);
  return bits(bytes, -count & 7);
}

export function oid(dotted: string): Uint8Array {
  const [top, second, ...rest] = dotted.split(".").map(BigInt);
  const content = [top * 40n + second, ...rest].flatMap((arc) => {
    const digits = [Number(arc & 0x7fn)];
    while ((arc >>= 7n) > 0n) digits.unshift(Number(arc & 0x7fn) | 0x80);
    return digits;
  });
  return element(Tag.oid, Uint8Array.from(content));
}

export function text(value: string, tag: number = Tag.utf8String): Uint8Array {
  return element(tag, utf8(value));
}

export function generalizedTime(milliseconds: number): Uint8Array {
  return text(digitsOf(milliseconds), Tag.generalizedTime);
}

/** A time as certificates write it: UTCTime from 1950 to 2049 (RFC 5280 4.1.2.5). */
export function time(milliseconds: number): Uint8Array {
  const digits = digitsOf(milliseconds);
  return digits >= "1950" && digits < "2050" ? text(digits.slice(2), Tag.utcTime) : generalizedTime(milliseconds);
}

function digitsOf(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace(/[-:T]|\.\d+/g, "");
}
