import defer * as cborX from "cbor-x/encode";
import type { Encoder } from "cbor-x";
import { bigEndian, concat, concatAll, view } from "../bytes.ts";
import type { Item } from "./item.ts";
import { readCbor } from "./read.ts";
import { Float, isItem, Raw, Tagged, type Value } from "./value.ts";

/** The two deterministic orders of map keys: RFC 8949, 4.2.1, and the older one of 4.2.3. */
export type KeyOrder = "bytewise" | "length-first";

/** The bytes that follow the initial byte of a head. */
export type HeadWidth = 0 | 1 | 2 | 4 | 8;

const SETTINGS = { mapsAsObjects: false, useRecords: false, tagUint8Array: false, variableMapSize: true };

/** Made when first needed, since a verifier encodes nothing. */
let library: Encoder | undefined;

/** Marks a value that cbor-x would not write in its preferred form, or cannot write at all. */
const BY_HAND = Symbol();

/**
 * The preferred serialization of a value, with definite lengths. Map keys keep their order unless one is named.
 *
 * ```ts
 * import { equal } from "node:assert/strict";
 * equal(encodeCbor(new Map([[-1, "a"], [1, "b"]]), "bytewise").toHex(), "a2016162206161");
 * ```
 */
export function encodeCbor(value: Value, order?: KeyOrder): Uint8Array {
  const plain = forLibrary(value, order);
  // The library reuses its buffer, so the result is copied.
  if (plain !== BY_HAND) return new Uint8Array((library ??= new cborX.Encoder(SETTINGS)).encode(plain));

  if (value instanceof Raw) return value.bytes;
  if (isItem(value)) return value.format === "cbor" ? value.encoded : fromJsonItem(value);
  if (value instanceof Float) return encodeFloat(value);
  if (value instanceof Tagged) return concat(head(6, value.tag), encodeCbor(value.value, order));
  if (typeof value === "number" && !isInteger(value)) return encodeFloat(new Float(value));
  if (typeof value === "number" || typeof value === "bigint") return encodeInteger(BigInt(value));
  if (value instanceof Map) {
    const entries = [...value].map(([key, member]) => [encodeCbor(key, order), encodeCbor(member, order)]);
    if (order) entries.sort(([a], [b]) => compareKeys(a, b, order));
    return concatAll([head(5, entries.length), ...entries.flat()]);
  }
  const members = value as readonly Value[];
  return concatAll([head(4, members.length), ...members.map((member) => encodeCbor(member, order))]);
}

/** A value as an item, for code that takes what was received. */
export function itemOf(value: Value): Item {
  const { item, error } = readCbor(encodeCbor(value));
  if (!item) throw new RangeError(error?.message);
  return item;
}

/** The head of an item, in the shortest form unless a width is given. */
export function head(major: number, argument: number | bigint, width: HeadWidth = widthFor(argument)): Uint8Array {
  if (width < widthFor(argument)) throw new RangeError(`${argument} does not fit a head of width ${width}.`);
  const bytes = new Uint8Array(1 + width);
  bytes[0] = major << 5 | (width === 0 ? Number(argument) : 24 + Math.log2(width));
  if (width > 0) bytes.set(bigEndian(argument, width), 1);
  return bytes;
}

/** Below zero when the encoded key `a` sorts first. */
export function compareKeys(a: Uint8Array, b: Uint8Array, order: KeyOrder): number {
  if (order === "length-first" && a.length !== b.length) return a.length - b.length;
  for (let i = 0; i < a.length && i < b.length; i++) if (a[i] !== b[i]) return a[i] - b[i];
  return a.length - b.length;
}

function widthFor(argument: number | bigint): HeadWidth {
  return argument < 24 ? 0 : argument < 2 ** 8 ? 1 : argument < 2 ** 16 ? 2 : argument < 2 ** 32 ? 4 : 8;
}

function isInteger(value: number): boolean {
  return Number.isSafeInteger(value) && !Object.is(value, -0);
}

/** cbor-x writes numbers past 32 bits as floats, and every big integer and fraction in 8 bytes. */
function forLibrary(value: Value, order: KeyOrder | undefined): unknown {
  if (typeof value === "number" || typeof value === "bigint") {
    const small = value >= -(2 ** 31) && value < 2 ** 32 && (typeof value === "bigint" || isInteger(value));
    return small ? Number(value) : BY_HAND;
  }
  if (typeof value === "string") return value.toWellFormed();
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return value;
  if (Array.isArray(value)) {
    const members = value.map((member) => forLibrary(member, order));
    return members.includes(BY_HAND) ? BY_HAND : members;
  }
  if (value instanceof Map) {
    if (order && value.size > 1) return BY_HAND;
    const map = new Map([...value].map(([key, member]) => [forLibrary(key, order), forLibrary(member, order)]));
    return map.size < value.size || map.has(BY_HAND) || map.values().some((member) => member === BY_HAND)
      ? BY_HAND
      : map;
  }
  if (value instanceof Tagged) {
    const content = value.tag < 2 ** 31 ? forLibrary(value.value, order) : BY_HAND;
    return content === BY_HAND ? BY_HAND : new cborX.Tag(content, Number(value.tag));
  }
  if (value instanceof Raw || value instanceof Float || isItem(value)) return BY_HAND;
  throw new TypeError("CBOR cannot hold a plain object: give a Map.");
}

function fromJsonItem(item: Item): Uint8Array {
  if (item.type === "map") return encodeCbor(new Map(item.value.map(({ key, value }) => [key, value])));
  return encodeCbor(item.type === "float" ? new Float(item.value) : item.value);
}

function encodeInteger(value: bigint): Uint8Array {
  const argument = value < 0n ? -1n - value : value;
  if (argument < 2n ** 64n) return head(value < 0n ? 1 : 0, argument);
  return encodeCbor(new Tagged(value < 0n ? 3 : 2, bigEndian(argument, Math.ceil(argument.toString(16).length / 2))));
}

function encodeFloat({ value, width }: Float): Uint8Array {
  width ??= Object.is(Math.f16round(value), value) ? 2 : Math.fround(value) === value ? 4 : 8;
  const bytes = new Uint8Array(1 + width);
  bytes[0] = 0xf8 + Math.log2(width);
  // The engine may keep any payload in a NaN, and the preferred one has none.
  if (Number.isNaN(value)) bytes.set(width === 2 ? [0x7e] : [0x7f, width === 4 ? 0xc0 : 0xf8], 1);
  else view(bytes)[width === 2 ? "setFloat16" : width === 4 ? "setFloat32" : "setFloat64"](1, value);
  return bytes;
}
