import { hex } from "../../reference/common/bytes.ts";
import type { Explanation } from "../../reference/common/rules.ts";

/** Each matcher records a finding where the expectation is not met, and says whether it was. None throws. */
export interface Matchers<T> {
  /** Bytes, arrays, maps and objects are compared by content. */
  toBe(expected: T): boolean;
  notToBe(unwanted: T): boolean;
  toBeOneOf(expected: readonly T[]): boolean;
  /** Both ends are included. */
  toBeBetween(min: number | bigint, max: number | bigint): boolean;
  /** `expected` completes "expected …". */
  toSatisfy(holds: (seen: T) => boolean, expected: string): boolean;
}

/** `what` names the value, as in "the reply's status". `format` words the values where a number says too little. */
export type Expect<Id extends string> = <T>(
  id: Id,
  seen: T,
  what: string,
  format?: (value: NonNullable<T>) => string,
) => Matchers<T>;

const MAX_SHOWN_CHARACTERS = 200;

export function show(value: unknown): string {
  const text = value === undefined ? "nothing" : written(value);
  return text.length > MAX_SHOWN_CHARACTERS ? `${text.slice(0, MAX_SHOWN_CHARACTERS)}…` : text;
}

function written(value: unknown, depth: number = 0): string {
  const list = (items: Iterable<unknown>): string[] =>
    [...items].slice(0, MAX_SHOWN_CHARACTERS).map((item) => written(item, depth + 1));
  if (value instanceof Uint8Array) return value.length ? hex(value.subarray(0, MAX_SHOWN_CHARACTERS)) : "no bytes";
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (depth > 4) return "…";
  if (Array.isArray(value) || value instanceof Set) return `[${list(value).join(", ")}]`;
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return `{${entries.map(([key, item]) => `${String(key)}: ${written(item, depth + 1)}`).join(", ")}}`;
}

function same(a: unknown, b: unknown): boolean {
  if (typeof a === "bigint" && typeof b === "number") return Number.isInteger(b) && a === BigInt(b);
  if (typeof a === "number" && typeof b === "bigint") return same(b, a);
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  if (a instanceof Uint8Array && b instanceof Uint8Array) return a.length === b.length && a.every((x, i) => x === b[i]);
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (a instanceof Date) return a.getTime() === (b as Date).getTime();
  if (a instanceof Map || a instanceof Set) {
    const others = [...b as Iterable<unknown>];
    return a.size === others.length && [...a].every((item) => others.some((other) => same(item, other)));
  }
  if (Array.isArray(a) && a.length !== (b as unknown[]).length) return false;
  const [left, right] = [a, b] as Record<string, unknown>[];
  return Object.keys({ ...left, ...right }).every((key) => same(left[key], right[key]));
}

/** `broken` records the outcome, and says whether the rule counts as broken. */
export function expecting(broken: (id: string, condition: boolean, why: Explanation) => boolean): Expect<string> {
  return <T>(id: string, seen: T, what: string, format?: (value: NonNullable<T>) => string): Matchers<T> => {
    const word = (value: T): string => format && value !== undefined && value !== null ? format(value) : show(value);
    const check = (holds: boolean, wanted: () => string): boolean => {
      broken(id, !holds, () => {
        const detail = { expected: wanted(), seen: word(seen) };
        return { message: `${what}: expected ${detail.expected}, seen ${detail.seen}`, ...detail };
      });
      return holds;
    };
    return {
      toBe: (expected) => check(same(seen, expected), () => word(expected)),
      notToBe: (unwanted) => check(!same(seen, unwanted), () => `anything but ${word(unwanted)}`),
      toBeOneOf: (expected) => check(expected.some((one) => same(seen, one)), () => expected.map(word).join(" or ")),
      toBeBetween: (min, max) =>
        check(
          (typeof seen === "number" || typeof seen === "bigint") && seen >= min && seen <= max,
          () => `${min} to ${max}`,
        ),
      toSatisfy: (holds, expected) => check(holds(seen), () => expected),
    };
  };
}
