import { equal } from "../bytes.ts";
import type { Item, ItemType, Label } from "../cbor/item.ts";
import { quote } from "../cbor/print.ts";
import { Float, isItem, type Value, valueOf } from "../cbor/value.ts";
import { alternatives, type Change, type Shape } from "./shape.ts";

/** How JSON carries a byte string. Base64url has no padding, and base64 has it. */
export type JsonBytes = "base64url" | "base64" | "hex";

export type Literal = number | string | boolean | null | Uint8Array;

function plain<T extends Value>(type: ItemType, expects: string, holds: (value: unknown) => boolean): Shape<T> {
  return {
    expects: () => expects,
    fits: (item) => item.type === type,
    read: (item) => item.value as T,
    holds,
    write: (value) => value,
  };
}

export const text: Shape<string> = plain("text", "text", (value) => typeof value === "string");
export const bool: Shape<boolean> = plain("bool", "a boolean", (value) => typeof value === "boolean");

export function integer<T extends number | bigint>(signed: boolean, wide: boolean): Shape<T> {
  const expects = signed ? "an integer" : "an unsigned integer";
  return {
    ...plain<T>("int", expects, (value) => typeof value === "bigint" || Number.isInteger(value)),
    read(item, check, rule): T | undefined {
      const value = item.value as T;
      if (!wide && typeof value === "bigint") return check.expected(rule, item, "less than 2^53", check.show(item));
      if (!signed && value < 0) check.expected(rule, item, expects, check.show(item));
      return value;
    },
    changes: (_, __, rule) => signed ? [] : [{ rule, path: "", what: "negative", value: -1 }],
  };
}

export const number: Shape<number> = {
  ...plain<number>("float", "a number", (value) => typeof value === "number"),
  fits: (item) => item.type === "int" || item.type === "float",
  read: (item) => Number(item.value),
};

export const float: Shape<number> = {
  ...number,
  expects: () => "a floating-point number",
  fits: (item) => item.type === "float" || (item.type === "int" && item.format === "json"),
  write: (value) => new Float(value),
};

export function bytes(json: JsonBytes): Shape<Uint8Array> {
  const expects = json === "base64url" ? "base64url text without padding" : `${json} text`;
  return {
    expects: (format) => format === "cbor" ? "a byte string" : expects,
    fits: (item) => item.type === "bytes" || (item.type === "text" && item.format === "json"),
    read(item, check, rule): Uint8Array | undefined {
      if (item.type === "bytes") return item.value;
      const value = fromText(item.value as string, json);
      const exact = value && (json === "hex" || toText(value, json) === item.value);
      if (!exact) check.expected(rule, item, expects, "other text");
      return value;
    },
    holds: (value) => value instanceof Uint8Array,
    write: (value, { format }) => format === "cbor" ? value : toText(value, json),
    changes: (value, { format }, rule) =>
      format === "cbor" ? [] : [{ rule, path: "", what: `not ${json}`, value: `${toText(value, json)}=` }],
  };
}

export function toText(value: Uint8Array, json: JsonBytes): string {
  return json === "hex" ? value.toHex() : value.toBase64({ alphabet: json, omitPadding: json === "base64url" });
}

/** Takes padding, or its lack, as it comes. */
function fromText(text: string, json: JsonBytes): Uint8Array | undefined {
  try {
    return json === "hex" ? Uint8Array.fromHex(text) : Uint8Array.fromBase64(text, { alphabet: json });
  } catch {
    return undefined;
  }
}

export function literal<T extends Literal>(values: readonly T[]): Shape<T> {
  const types = values.map(typeOf);
  const expected = alternatives(values.map(spell));
  const holds = (seen: unknown): boolean =>
    values.some((value) =>
      value === seen || (value instanceof Uint8Array && seen instanceof Uint8Array && equal(value, seen))
    );
  return {
    expects: () => expected,
    fits: (item) => types.includes(item.type),
    read(item, check, rule): T {
      if (!holds(item.value)) {
        check.mismatches++;
        check.expected(rule, item, expected, check.show(item));
      }
      return item.value as T;
    },
    holds,
    write: (value) => value,
    changes: (value, _, rule) => [{ rule, path: "", what: "another value", value: other(value, values) }],
  };
}

/** `numeric` keeps the numbers in JSON too, and `open` lets a value with no name through as it is. */
export function enumeration(codes: Record<string, Label>, numeric: boolean, open: boolean): Shape<Label> {
  const names = new Map<unknown, string>(Object.entries(codes).map(([name, code]) => [code, name]));
  const types = Object.values(codes).map(typeOf);
  const byName = (format: string): boolean => format === "json" && !numeric;
  const expects = (format: string): string =>
    alternatives(byName(format) ? Object.keys(codes).map(quote) : Object.values(codes).map(spell));
  const nameOf = (item: Item): string | undefined =>
    byName(item.format) ? Object.keys(codes).find((name) => name === item.value) : names.get(item.value);
  return {
    expects,
    fits: (item) => byName(item.format) ? item.type === "text" : types.includes(item.type),
    read(item, check, rule): Label {
      const name = nameOf(item);
      if (name === undefined && !open) check.expected(rule, item, expects(item.format), check.show(item));
      return name ?? item.value as Label;
    },
    holds: (value) => typeof value === "string" ? Object.hasOwn(codes, value) : open && typeof value === "number",
    write: (value, { format }) =>
      typeof value === "string" && Object.hasOwn(codes, value) && !byName(format) ? codes[value] : value,
    view: (item) => ({ item, name: nameOf(item) }),
    changes(_, { format }, rule): Change[] {
      const listed = byName(format) ? Object.keys(codes) : Object.values(codes) as Literal[];
      return [{ rule, path: "", what: "an unlisted value", value: other(listed[0], listed) }];
    },
  };
}

export const anyItem: Shape<Item> = {
  expects: () => "anything",
  fits: () => true,
  read: (item) => item,
  holds: isItem,
  write: (item) => item,
};

/** CBOR's `undefined` stays an item, since it would otherwise read as no value. */
export const anyValue: Shape<Value> = {
  ...anyItem,
  read: (item) => item.type === "undefined" ? item : valueOf(item),
  holds: () => true,
  write: (value) => value,
};

function typeOf(value: Literal | bigint): ItemType {
  if (value instanceof Uint8Array) return "bytes";
  return value === null ? "null" : typeof value === "string" ? "text" : typeof value === "boolean" ? "bool" : "int";
}

function spell(value: Literal | bigint): string {
  return value instanceof Uint8Array ? `h'${value.toHex()}'` : typeof value === "string" ? quote(value) : String(value);
}

function other(value: Literal, listed: readonly Literal[]): Value {
  if (typeof value === "number") return Math.max(...listed.filter((code) => typeof code === "number")) + 1;
  if (value instanceof Uint8Array) return Uint8Array.of(...value, 0);
  return typeof value === "string" ? `${value}x` : !value;
}
