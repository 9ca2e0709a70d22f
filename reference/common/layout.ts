/** Records of fixed size. One declaration gives the encoder, the decoder and the printer. */
import { concatAll, hex } from "./bytes.ts";
import { formatUuid } from "./uuid.ts";
import type { Field, Json } from "./verifier.ts";

export type ByteOrder = "big" | "little";

export interface Slot<T> {
  size: number;
  read(bytes: Uint8Array, order: ByteOrder): T;
  write(value: T, order: ByteOrder): Uint8Array;
  show(value: T): string | number;
}

/** An unsigned integer, in the record's byte order unless it has its own. */
export function unsigned(size: 1 | 2 | 4, own?: ByteOrder): Slot<number> {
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
      for (let index = 0; index < size; index++) bytes[place(index, order)] = value >>> 8 * (size - 1 - index);
      return bytes;
    },
    show: (value) => value,
  };
}

/** A shorter value is filled up with zeros. */
export function octets(size: number, show: (value: Uint8Array) => string = hex): Slot<Uint8Array> {
  return {
    size,
    read: (bytes) => bytes,
    write: (value) => concatAll([value, new Uint8Array(size - value.length)]),
    show,
  };
}

export const [u8, u16, u32]: Slot<number>[] = [unsigned(1), unsigned(2), unsigned(4)];
export const uuid: Slot<Uint8Array> = octets(16, formatUuid);
export const secretOctets = (size: number): Slot<Uint8Array> => octets(size, () => "(secret)");

export type RecordOf<L> = L extends Layout<infer T> ? T : never;

export class Layout<T> {
  readonly size: number = 0;
  readonly #slots: { name: keyof T & string; slot: Slot<T[keyof T]>; at: number }[] = [];

  constructor(slots: { [Name in keyof T]: Slot<T[Name]> }) {
    for (const name of Object.keys(slots) as (keyof T & string)[]) {
      this.#slots.push({ name, slot: slots[name], at: this.size });
      this.size += slots[name].size;
    }
  }

  offsetOf(name: keyof T): number {
    return this.#slots.find((entry) => entry.name === name)!.at;
  }

  encode(value: T, order: ByteOrder = "big"): Uint8Array {
    return concatAll(this.#slots.map(({ name, slot }) => slot.write(value[name], order)));
  }

  encodeAll(values: readonly T[], order?: ByteOrder): Uint8Array {
    return concatAll(values.map((value) => this.encode(value, order)));
  }

  /** The record with which `bytes` begins, or undefined where they are too few. */
  decode(bytes: Uint8Array, order: ByteOrder = "big"): T | undefined {
    if (bytes.length < this.size) return undefined;
    const value = {} as T;
    for (const { name, slot, at } of this.#slots) {
      value[name] = slot.read(bytes.subarray(at, at + slot.size), order) as T[keyof T & string];
    }
    return value;
  }

  /** The whole records in a run of them. */
  decodeAll(bytes: Uint8Array, order?: ByteOrder): T[] {
    const length = Math.floor(bytes.length / this.size);
    return Array.from({ length }, (_, index) => this.decode(bytes.subarray(index * this.size), order)!);
  }

  json(value: T): Record<string, Json> {
    return Object.fromEntries(this.#slots.map(({ name, slot }) => [name, slot.show(value[name])]));
  }

  text(value: T): string {
    return this.fields(value).map((field) => `${field.name} ${field.value}`).join(", ");
  }

  /** With places, where the record's `offset` is given. */
  fields(value: T, offset?: number): Field[] {
    return this.#slots.map(({ name, slot, at }) => ({
      name,
      value: String(slot.show(value[name])),
      ...(offset !== undefined && { offset: offset + at, length: slot.size }),
    }));
  }
}
