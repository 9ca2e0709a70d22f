/**
 * Data packing (section 3), driven by signature strings.
 *
 * Beyond the draft's letters, `X` is OpenThread's 64-bit integer, and fields after a `?` may be absent.
 */
import { concat, concatAll, fromUtf8, littleEndian, type Span, toBigInt, utf8 } from "../common/bytes.ts";

/** Addresses and blobs are bytes; structures and arrays are lists. */
export type Value = boolean | number | bigint | string | Uint8Array | Value[];

export interface Type {
  letter: string;
  optional: boolean;
  /** Of a structure or an array. */
  members: Type[];
}

/** A decoded value, and where it stood. */
export interface Unit extends Span {
  letter: string;
  value: Value;
  members?: Unit[];
}

export type FlawKind =
  | "short"
  | "boolean"
  | "unterminated"
  | "not-utf8"
  | "padded"
  | "overlong"
  | "blob-overrun"
  | "struct-overrun";

export interface Flaw {
  kind: FlawKind;
  offset: number;
}

export interface Unpacked {
  values: Value[];
  units: Unit[];
  flaws: Flaw[];
  /** False where a flaw stopped the decoding. */
  whole: boolean;
  /** The offset after the last byte used. */
  end: number;
}

export const MAX_PACKED = 2 ** 21 - 1;

const WIDTHS: Record<string, number> = { b: 1, C: 1, c: 1, S: 2, s: 2, L: 4, l: 4, X: 8, 6: 16, E: 8, e: 6 };
const parsed = new Map<string, Type[]>();

export function parseSignature(signature: string): Type[] {
  let at = 0;
  const illegal = (why: string): Error => new SyntaxError(`The signature "${signature}" ${why}.`);
  const sequence = (): Type[] => {
    const types: Type[] = [];
    let optional = false;
    while (at < signature.length && signature[at] !== ")") {
      const letter = signature[at++];
      if (letter === "?") optional = true;
      if (letter === "?" || letter === ".") continue;
      if (/[DA]/.test(types.at(-1)?.letter ?? "")) throw illegal("has a field after one that takes all the rest");
      let members: Type[] = [];
      if (letter === "t" || letter === "A") {
        if (signature[at++] !== "(") throw illegal(`lacks "(" after ${letter}`);
        members = sequence();
        if (signature[at++] !== ")") throw illegal('lacks a ")"');
      } else if (!(letter in WIDTHS) && !"iDdU".includes(letter)) throw illegal(`has the unknown type ${letter}`);
      types.push({ letter, optional, members });
    }
    return types;
  };
  if (!parsed.has(signature)) {
    const types = sequence();
    if (at < signature.length) throw illegal('has a stray ")"');
    parsed.set(signature, types);
  }
  return parsed.get(signature)!;
}

export function packInteger(value: number): Uint8Array {
  if (!Number.isInteger(value) || value < 0 || value > MAX_PACKED) {
    throw new RangeError(`${value} does not fit in a packed integer.`);
  }
  const bytes = [];
  for (; value > 0x7f; value >>= 7) bytes.push(value & 0x7f | 0x80);
  return Uint8Array.of(...bytes, value);
}

/** Fields for which there is no value are left off the end. */
export function pack(signature: string, values: readonly Value[]): Uint8Array {
  return packAll(parseSignature(signature), values);
}

function packAll(types: readonly Type[], values: readonly Value[]): Uint8Array {
  return concatAll(types.slice(0, values.length).map((type, index) => packOne(type, values[index])));
}

function packOne({ letter, members }: Type, value: Value): Uint8Array {
  const withLength = (bytes: Uint8Array): Uint8Array => concat(packOne(parseSignature("S")[0], bytes.length), bytes);
  if (Array.isArray(value)) {
    if (letter === "t") return withLength(packAll(members, value));
    if (letter === "A") {
      return concatAll(value.map((item) => packAll(members, members.length === 1 ? [item] : item as Value[])));
    }
  } else if (value instanceof Uint8Array) {
    if (letter === "d") return withLength(value);
    if (letter === "D" || ("6Ee".includes(letter) && value.length === WIDTHS[letter])) return value;
  } else if (typeof value === "string") {
    if (letter === "U" && !value.includes("\0")) return concat(utf8(value), [0]);
  } else if (typeof value === "boolean") {
    if (letter === "b") return Uint8Array.of(Number(value));
  } else if (letter === "i") return packInteger(Number(value));
  else if ("CcSsLlX".includes(letter)) {
    const wrap = "csl".includes(letter) ? BigInt.asIntN : BigInt.asUintN;
    if (wrap(8 * WIDTHS[letter], BigInt(value)) === BigInt(value)) return littleEndian(value, WIDTHS[letter]);
  }
  throw new RangeError(`The value given does not fit the type ${letter}.`);
}

/** Decodes as much as it can, from `start`. Bytes after the last field are left alone, as 3.4 asks. */
export function unpack(signature: string, bytes: Uint8Array, start: number = 0): Unpacked {
  const reader = new Reader(bytes, start);
  const units = reader.sequence(parseSignature(signature), bytes.length);
  return { values: units.map(({ value }) => value), units, flaws: reader.flaws, whole: reader.whole, end: reader.at };
}

class Reader {
  readonly flaws: Flaw[] = [];
  whole = true;

  constructor(readonly bytes: Uint8Array, public at: number) {}

  sequence(types: readonly Type[], end: number): Unit[] {
    const units: Unit[] = [];
    for (const type of types) {
      if (!this.whole || (type.optional && this.at === end)) break;
      const offset = this.at;
      const members = type.letter === "t" ? this.#struct(type, end) : type.letter === "A" && this.#array(type, end);
      const value = members === false ? this.#primitive(type.letter, end) : members?.map((unit) => unit.value);
      if (value === undefined) break;
      units.push({ letter: type.letter, value, offset, length: this.at - offset, ...(members && { members }) });
    }
    return units;
  }

  #struct({ members }: Type, end: number): Unit[] | undefined {
    const limit = this.#limit("struct-overrun", end);
    if (limit === undefined) return undefined;
    const units = this.sequence(members, limit);
    this.at = limit;
    return units;
  }

  #array({ members }: Type, end: number): Unit[] {
    const items: Unit[] = [];
    while (this.whole && this.at < end && members.length > 0) {
      const offset = this.at;
      const units = this.sequence(members, end);
      if (members.length === 1) items.push(...units);
      else {
        const value = units.map((unit) => unit.value);
        items.push({ letter: "t", value, offset, length: this.at - offset, members: units });
      }
    }
    return items;
  }

  #primitive(letter: string, end: number): Value | undefined {
    const offset = this.at;
    if (letter === "i") return this.#packed(end);
    if (letter === "U") return this.#string(end);
    const limit = letter === "D" ? end : letter === "d" ? this.#limit("blob-overrun", end) : offset + WIDTHS[letter];
    if (limit === undefined) return undefined;
    if (limit > end) return this.#stop("short", offset);
    const bytes = this.bytes.slice(this.at, this.at = limit);
    if ("Dd6Ee".includes(letter)) return bytes;
    if (letter === "X") return toBigInt(bytes.reverse());
    const number = bytes.reduceRight((sum, byte) => sum * 256 + byte, 0);
    if (letter === "b" && number > 1) this.flaws.push({ kind: "boolean", offset });
    if (letter === "b") return number !== 0;
    const unused = 32 - 8 * bytes.length;
    return "csl".includes(letter) ? number << unused >> unused : number;
  }

  #packed(end: number): number | undefined {
    const offset = this.at;
    let value = 0;
    for (let count = 0; this.at < end; count++) {
      const byte = this.bytes[this.at++];
      value += (byte & 0x7f) * 128 ** count;
      if (byte & 0x80) {
        if (count === 4) return this.#stop("overlong", offset);
        continue;
      }
      if (count >= 3) this.flaws.push({ kind: "overlong", offset });
      else if (count > 0 && byte === 0) this.flaws.push({ kind: "padded", offset });
      return value;
    }
    return this.#stop("short", offset);
  }

  #string(end: number): string | undefined {
    const offset = this.at;
    const length = this.bytes.subarray(offset, end).indexOf(0);
    if (length < 0) return this.#stop(offset === end ? "short" : "unterminated", offset);
    const bytes = this.bytes.subarray(offset, offset + length);
    this.at += length + 1;
    const text = fromUtf8(bytes);
    if (text === undefined) this.flaws.push({ kind: "not-utf8", offset });
    return text ?? new TextDecoder().decode(bytes);
  }

  /** Reads a length, and gives the offset at which what it measures ends. */
  #limit(overrun: FlawKind, end: number): number | undefined {
    const offset = this.at;
    if (offset + 2 > end) return this.#stop("short", offset);
    this.at += 2;
    const limit = this.at + this.bytes[offset] + 256 * this.bytes[offset + 1];
    return limit > end ? this.#stop(overrun, offset) : limit;
  }

  #stop(kind: FlawKind, offset: number): undefined {
    this.flaws.push({ kind, offset });
    this.whole = false;
  }
}
