import { utf8 } from "../bytes.ts";
import type { Item } from "../cbor/item.ts";
import type { Check } from "./check.ts";
import { alternatives } from "./shape.ts";

/** A condition on a value that already has the right shape. */
export interface Constraint<T> {
  /** The schema's own rule when absent. */
  rule?: string;
  test(value: T): boolean;
  report(value: T, item: Item, check: Check, rule: string): void;
  /** Values that fail it, made from one that passes, each with what is wrong in words. */
  spoil(value: T): [string, T][];
}

/** One size, any of several, or a range. */
export type Size = number | readonly number[] | { min?: number; max?: number };

export type Sized = Uint8Array | string | readonly unknown[] | ReadonlyMap<unknown, unknown>;

/** A variant past a maximum larger than this would cost more than it proves. */
const MAX_SPOILT_SIZE = 1 << 17;

export function sizeConstraint(size: Size, rule?: string): Constraint<Sized> {
  const listed = typeof size === "number" ? [size] : Array.isArray(size) ? size as number[] : undefined;
  const { min = 0, max = Infinity } = listed ? {} : size as Exclude<Size, number | readonly number[]>;
  const allows = (n: number): boolean => listed ? listed.includes(n) : n >= min && n <= max;
  const near = listed ? [Math.min(...listed) - 1, ...listed.map((n) => n + 1)] : [min - 1, max + 1];
  return {
    rule,
    test: (value) => allows(sizeOf(value)),
    report(value, item, check, rule): void {
      const expected = listed ? alternatives(listed) : between(min === 0 ? -Infinity : min, max);
      check.expected(rule, item, expected, count(value, sizeOf(value)));
    },
    spoil: (value) =>
      near.filter((n) => n >= 0 && n <= MAX_SPOILT_SIZE && !allows(n)).map((n) => [count(value, n), resize(value, n)]),
  };
}

export function rangeConstraint(
  min: number | bigint,
  max: number | bigint,
  rule?: string,
): Constraint<number | bigint> {
  const step = (n: number | bigint, by: number): number | bigint => typeof n === "bigint" ? n + BigInt(by) : n + by;
  return {
    rule,
    test: (value) => value >= min && value <= max,
    report: (_, item, check, rule) => check.expected(rule, item, between(min, max), check.show(item)),
    spoil: () => [step(min, -1), step(max, 1)].filter((n) => Number.isFinite(Number(n))).map((n) => [String(n), n]),
  };
}

export function patternConstraint(pattern: RegExp, expected: string, rule?: string): Constraint<string> {
  return {
    rule,
    test: (value) => pattern.test(value),
    report: (_, item, check, rule) => check.expected(rule, item, expected, check.show(item)),
    spoil: (value) => [["text after the pattern", `${value} !`], ["text before the pattern", `! ${value}`]],
  };
}

function sizeOf(value: Sized): number {
  if (typeof value === "string") return utf8(value).length;
  return "length" in value ? value.length : value.size;
}

function count(value: Sized, n: number): string {
  return `${n} ${typeof value === "string" || value instanceof Uint8Array ? "byte" : "member"}${
    n === 1 ? "" : "s"
  } long`;
}

function resize(value: Sized, n: number): Sized {
  if (typeof value === "string") return value.replace(/[^ -~]/g, "x").padEnd(n, "x").slice(0, n);
  if (value instanceof Uint8Array) return Uint8Array.from({ length: n }, (_, i) => value[i] ?? 0x5a);
  if ("length" in value) {
    return value.length === 0 ? value : Array.from({ length: n }, (_, i) => value[i % value.length]);
  }
  return new Map([...value].slice(0, n));
}

function between(min: number | bigint, max: number | bigint): string {
  return max === Infinity ? `at least ${min}` : min === -Infinity ? `at most ${max}` : `${min} to ${max}`;
}
