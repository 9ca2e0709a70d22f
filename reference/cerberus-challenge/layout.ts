/** A payload's layout, declared once, gives its encoder, decoder and printer. Numbers are little-endian. */
import { concat, concatAll, hex, littleEndian } from "../common/bytes.ts";
import type { Field } from "../common/verifier.ts";

export interface Codec<T> {
  encode(value: T): Uint8Array;
  /** The value at the start of `bytes`, and the bytes that it takes. Undefined where they are too few. */
  decode(bytes: Uint8Array): [T, number] | undefined;
  secret?: boolean;
}

export type Layout = Readonly<Record<string, Codec<number> | Codec<Uint8Array> | Codec<number | undefined>>>;
export type Fields<L extends Layout> = { [Name in keyof L]: L[Name] extends Codec<infer T> ? T : never };

function integer(width: number): Codec<number> {
  return {
    encode: (value) => littleEndian(value, width),
    decode: (bytes) =>
      bytes.length < width
        ? undefined
        : [bytes.subarray(0, width).reduceRight((sum, byte) => sum * 256 + byte, 0), width],
  };
}

export const u8: Codec<number> = integer(1);
export const u16: Codec<number> = integer(2);
export const u24: Codec<number> = integer(3);
export const u32: Codec<number> = integer(4);

/** A last byte that may be left out. */
export const optionalByte: Codec<number | undefined> = {
  encode: (value) => Uint8Array.from(value === undefined ? [] : [value]),
  decode: (bytes) => [bytes.at(0), Math.min(1, bytes.length)],
};

export function fixed(length: number): Codec<Uint8Array> {
  return {
    encode: (value) => value,
    decode: (bytes) => bytes.length < length ? undefined : [bytes.slice(0, length), length],
  };
}

/** Bytes that follow their count, where each of those counted takes `unit` bytes. */
export function counted(count: Codec<number>, unit: number = 1): Codec<Uint8Array> {
  return {
    encode: (value) => concat(count.encode(value.length / unit), value),
    decode(bytes): [Uint8Array, number] | undefined {
      const [number, width] = count.decode(bytes) ?? [Infinity, 0];
      const end = width + number * unit;
      return end > bytes.length ? undefined : [bytes.slice(width, end), end];
    },
  };
}

/** All that is left, which is at least `least` bytes. */
export function rest(least: number = 0): Codec<Uint8Array> {
  return {
    encode: (value) => value,
    decode: (bytes) => bytes.length < least ? undefined : [bytes.slice(), bytes.length],
  };
}

export function secret(codec: Codec<Uint8Array>): Codec<Uint8Array> {
  return { ...codec, secret: true };
}

export function encode<L extends Layout>(layout: L, fields: Fields<L>): Uint8Array {
  return concatAll(Object.entries(layout).map(([name, codec]) => (codec as Codec<unknown>).encode(fields[name])));
}

export interface Reading<L extends Layout> {
  /** As many as could be read. */
  fields: Partial<Fields<L>>;
  /** The same for a person, without secrets. */
  shown: Field[];
  /** The bytes that they take. */
  end: number;
  /** The field at which the bytes ran out. */
  missing?: string;
}

export function read<L extends Layout>(layout: L, bytes: Uint8Array, base: number = 0): Reading<L> {
  const fields: Record<string, unknown> = {};
  const reading: Reading<L> = { fields: fields as Partial<Fields<L>>, shown: [], end: 0 };
  for (const [name, codec] of Object.entries(layout)) {
    const found = codec.decode(bytes.subarray(reading.end));
    if (!found) return { ...reading, missing: name };
    const [value, length] = found;
    fields[name] = value;
    if (value !== undefined) {
      reading.shown.push({
        name,
        value: codec.secret ? "(secret)" : show(name, value),
        offset: base + reading.end,
        length,
      });
    }
    reading.end += length;
  }
  return reading;
}

/** Undefined unless the bytes are exactly the layout. */
export function decode<L extends Layout>(layout: L, bytes: Uint8Array): Fields<L> | undefined {
  const { fields, end, missing } = read(layout, bytes);
  return missing === undefined && end === bytes.length ? fields as Fields<L> : undefined;
}

/** Why the bytes are not the layout, if they are not. */
export function misfit(layout: Layout, bytes: Uint8Array): string | undefined {
  const { end, missing } = read(layout, bytes);
  if (missing !== undefined) return `its ${bytes.length} bytes end inside "${missing}"`;
  return end < bytes.length ? `${bytes.length - end} bytes follow its last field` : undefined;
}

/** Quantities are shown in decimal, and ids and bit sets in hexadecimal. */
const QUANTITY = /max|timeout|length|offset|size|count$|remaining|debug|attestation|tamper/i;

function show(name: string, value: number | Uint8Array): string {
  if (typeof value === "number") return value < 10 || QUANTITY.test(name) ? String(value) : `0x${value.toString(16)}`;
  const text = value.length <= 256 && /^([ -~]{4,})\0*$/.exec(String.fromCharCode(...value))?.[1];
  return text ? JSON.stringify(text) : hex(value) || "none";
}
