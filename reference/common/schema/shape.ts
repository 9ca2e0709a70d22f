import type { KeyOrder } from "../cbor/encode.ts";
import type { Format, Item } from "../cbor/item.ts";
import type { Value } from "../cbor/value.ts";
import type { Check } from "./check.ts";
import type { Schema } from "./schema.ts";
import type { View } from "./view.ts";

/** How values are being written. */
export interface Output {
  format: Format;
  order?: KeyOrder;
}

/** A written value that is meant to break one rule. */
export interface Change {
  rule: string;
  path: string;
  what: string;
  value: Value;
}

/** One kind of structure. A `Schema` adds to it what all kinds share: a rule, constraints and secrecy. */
export interface Shape<T> {
  /** What it is, in words. */
  expects(format: Format): string;
  /** Whether an item is of the right type, without looking inside. */
  fits(item: Item): boolean;
  /** Checks an item that fits. Undefined means that no value could be made of it. */
  read(item: Item, check: Check, rule: string): T | undefined;
  /** Whether a value is one of this shape's, as far as is needed to pick among alternatives. */
  holds(value: unknown): boolean;
  write(value: T, output: Output): Value;
  /** How an item that fits is shown; as plain CBOR when absent. */
  view?(item: Item, embedding: number): View;
  /** Ways to break the rules inside it. */
  changes?(value: T, output: Output, rule: string): Iterable<Change>;
  /** The schemas directly inside it. */
  parts?(): readonly Part[];
  /** Rules that it names itself. */
  rules?: readonly (string | undefined)[];
}

/** Any schema at all. */
export type Part<Id extends string = string> = Schema<unknown, Id>;

/** The changes of a part, each put in its place in the whole. */
export function* lift(changes: Iterable<Change>, step: string, place: (value: Value) => Value): Generator<Change> {
  for (const change of changes) yield { ...change, path: step + change.path, value: place(change.value) };
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** "a", "a or b", "a, b or c". */
export function alternatives(words: readonly unknown[]): string {
  const unique = [...new Set(words)];
  return unique.length < 2 ? unique.join("") : `${unique.slice(0, -1).join(", ")} or ${unique.at(-1)}`;
}
