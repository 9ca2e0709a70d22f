/** Binary records. One declaration gives the encoder, the decoder and the printer. */
import { concat, concatAll, hex, toBigInt } from "./bytes.ts";
import { formatUuid } from "./uuid.ts";
import type { Field, Json } from "./verifier.ts";

export type ByteOrder = "big" | "little";

export interface Slot<T> {
  /** Its size, or the least that it can have. */
  size: number;
  /** Its size at the start of `bytes`, where that varies. `earlier` has the record's fields before it. */
  measure?(bytes: Uint8Array, order: ByteOrder, earlier: unknown): number;
  /** From exactly its own bytes. */
  read(bytes: Uint8Array, order: ByteOrder): T;
  write(value: T, order: ByteOrder): Uint8Array;
  show(value: T): string | number;
  secret?: boolean;
}

/** An unsigned integer, in the record's byte order unless it has its own. */
export function unsigned(size: 1 | 2 | 3 | 4 | 5, own?: ByteOrder): Slot<number> {
  const place = (index: number, order: ByteOrder): number => (own ?? order) === "big" ? index : size - 1 - index;
  return {
    size,
    read(bytes, order): number {
      let value = 0;
      for (let index = 0; index < size; index++) value = value * 256 + bytes[place(index, order)];
      return value;
    },
    write(value, order): Uint8Array {
      const bytes = new Uint8Array(size);
      for (let index = size - 1; index >= 0; index--, value = Math.floor(value / 256)) {
        bytes[place(index, order)] = value;
      }
      return bytes;
    },
    show: (value) => value,
  };
}

export const [u8, u16, u24, u32]: Slot<number>[] = [unsigned(1), unsigned(2), unsigned(3), unsigned(4)];

export const u64: Slot<bigint> = {
  size: 8,
  read: (bytes, order) => toBigInt(order === "big" ? bytes : bytes.toReversed()),
  write(value, order): Uint8Array {
    const bytes = new Uint8Array(8);
    new DataView(bytes.buffer).setBigUint64(0, value, order === "little");
    return bytes;
  },
  show: (value) => `0x${value.toString(16)}`,
};

/** A part of one bit is a boolean. */
export type Bits<Widths> = { [Name in keyof Widths]: Widths[Name] extends 1 ? boolean : number };

/** The parts of an integer, by their widths in bits, from the highest down. */
export function bits<const Widths extends Record<string, number>>(
  whole: Slot<number>,
  widths: Widths,
): Slot<Bits<Widths>> {
  let shift = 8 * whole.size;
  const parts = Object.entries(widths).map(([name, width]) => ({ name, width, shift: shift -= width }));
  if (shift !== 0) throw new RangeError("The parts do not fill the integer.");
  return {
    size: whole.size,
    read(bytes, order): Bits<Widths> {
      const number = whole.read(bytes, order);
      const value: Record<string, number | boolean> = {};
      for (const { name, width, shift } of parts) {
        const part = number >>> shift & 2 ** width - 1;
        value[name] = width === 1 ? part === 1 : part;
      }
      return value as Bits<Widths>;
    },
    write: (value, order) =>
      whole.write(parts.reduce((sum, { name, shift }) => sum | Number(value[name]) << shift, 0) >>> 0, order),
    show: (value) => parts.map(({ name }) => `${name} ${Number(value[name])}`).join(", "),
  };
}

/** A shorter value is filled up with zeros. */
export function octets(size: number, show: (value: Uint8Array) => string = hex): Slot<Uint8Array> {
  return {
    size,
    read: (bytes) => bytes,
    write: (value) => value.length < size ? concat(value, new Uint8Array(size - value.length)) : value,
    show,
  };
}

export const uuid: Slot<Uint8Array> = octets(16, formatUuid);

/** Bytes that follow their count, where each of those counted takes `unit` bytes. */
export function counted(count: Slot<number>, unit: number = 1): Slot<Uint8Array> {
  return {
    size: count.size,
    measure: (bytes, order) => count.size + unit * count.read(bytes, order),
    read: (bytes) => bytes.subarray(count.size),
    write: (value, order) => concat(count.write(value.length / unit, order), value),
    show: hex,
  };
}

/** All that is left, which is at least `least` bytes. */
export function rest(least: number = 0): Slot<Uint8Array> {
  return { size: least, measure: (bytes) => bytes.length, read: (bytes) => bytes, write: (value) => value, show: hex };
}

/** A field of fixed size that is there only where `present` says so: by default, where any bytes are left. */
export function optional<T, Earlier>(slot: Slot<T>, present?: (earlier: Earlier) => boolean): Slot<T | undefined> {
  return {
    size: 0,
    measure: (bytes, _, earlier) => (present ? present(earlier as Earlier) : bytes.length > 0) ? slot.size : 0,
    read: (bytes, order) => bytes.length > 0 ? slot.read(bytes, order) : undefined,
    write: (value, order) => value === undefined ? new Uint8Array(0) : slot.write(value, order),
    show: (value) => value === undefined ? "none" : slot.show(value),
  };
}

export function secret<T>(slot: Slot<T>): Slot<T> {
  return { ...slot, secret: true, show: () => "(secret)" };
}

export const secretOctets = (size: number): Slot<Uint8Array> => secret(octets(size));

export type Slots<T> = { [Name in keyof T]: Slot<T[Name]> };
export type RecordOf<L> = L extends Layout<infer T> ? T : never;

export interface Reading<T> {
  /** As many fields as could be read. */
  value: Partial<T>;
  /** Where each of them lies. */
  places: { name: keyof T & string; offset: number; length: number; secret: boolean }[];
  /** The bytes that they take. */
  end: number;
  /** The field at which the bytes ran out. */
  missing?: string;
}

export class Layout<T> {
  /** Its size, or the least that it can have. */
  readonly size: number = 0;
  readonly #slots: { name: keyof T & string; slot: Slot<T[keyof T]>; at: number }[] = [];

  constructor(readonly slots: Slots<T>, readonly order: ByteOrder = "big") {
    for (const name of Object.keys(slots) as (keyof T & string)[]) {
      this.#slots.push({ name, slot: slots[name], at: this.size });
      this.size += slots[name].size;
    }
  }

  /** For a field before which none varies in size. */
  offsetOf(name: keyof T): number {
    return this.#slots.find((entry) => entry.name === name)!.at;
  }

  encode(value: T, order: ByteOrder = this.order): Uint8Array {
    return concatAll(this.#slots.map(({ name, slot }) => slot.write(value[name], order)));
  }

  encodeAll(values: readonly T[], order?: ByteOrder): Uint8Array {
    return concatAll(values.map((value) => this.encode(value, order)));
  }

  /** As much of the record as `bytes` begins with. */
  read(bytes: Uint8Array, order: ByteOrder = this.order): Reading<T> {
    const reading: Reading<T> = { value: {}, places: [], end: 0 };
    for (const { name, slot } of this.#slots) {
      const offset = reading.end;
      const measurable = slot.measure && offset + slot.size <= bytes.length;
      const length = measurable ? slot.measure!(bytes.subarray(offset), order, reading.value) : slot.size;
      if (offset + length > bytes.length) return { ...reading, missing: name };
      reading.value[name] = slot.read(bytes.subarray(offset, reading.end += length), order) as T[typeof name];
      if (reading.value[name] !== undefined) reading.places.push({ name, offset, length, secret: !!slot.secret });
    }
    return reading;
  }

  /** The record with which `bytes` begins, or undefined where they are too few. */
  decode(bytes: Uint8Array, order?: ByteOrder): T | undefined {
    const { value, missing } = this.read(bytes, order);
    return missing === undefined ? value as T : undefined;
  }

  /** Undefined unless the bytes are one record, and no more. */
  decodeExactly(bytes: Uint8Array, order?: ByteOrder): T | undefined {
    const { value, end, missing } = this.read(bytes, order);
    return missing === undefined && end === bytes.length ? value as T : undefined;
  }

  /** The whole records in a run of them, where the size is fixed. */
  decodeAll(bytes: Uint8Array, order?: ByteOrder): T[] {
    const length = Math.floor(bytes.length / this.size);
    return Array.from({ length }, (_, index) => this.decode(bytes.subarray(index * this.size), order)!);
  }

  /** Why the bytes are not exactly one record, if they are not. */
  misfit(bytes: Uint8Array): string | undefined {
    const { end, missing } = this.read(bytes);
    if (missing !== undefined) return `its ${bytes.length} bytes end inside "${missing}"`;
    return end < bytes.length ? `${bytes.length - end} bytes follow its last field` : undefined;
  }

  json(value: T): Record<string, Json> {
    return Object.fromEntries(this.#slots.map(({ name, slot }) => [name, slot.show(value[name])]));
  }

  text(value: T): string {
    return this.fields(value).map((field) => `${field.name} ${field.value}`).join(", ");
  }

  /** With places, where the record's `offset` is given. */
  fields(value: T, offset?: number): Field[] {
    return this.#slots.map(({ name, slot }) => {
      const length = slot.measure ? slot.write(value[name], this.order).length : slot.size;
      const place = offset !== undefined && { offset: (offset += length) - length, length };
      return { name, value: String(slot.show(value[name])), ...place };
    });
  }
}
