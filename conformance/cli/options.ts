/** Parsers for options that several commands take. */
import { InvalidArgumentError } from "commander";

export function repeatable(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}

/** For a repeatable `NAME=VALUE`. */
export function pairs(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError("Write it as NAME=VALUE.");
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

export function parseTime(text: string): number {
  const zoned = /T[\d:.]+$/.test(text) ? `${text}Z` : text;
  const time = /^\d+$/.test(text) ? Number(text) * 1000 : /^\d{4}-\d\d-\d\d(T|$)/.test(text) ? Date.parse(zoned) : NaN;
  if (Number.isNaN(new Date(time).getTime())) throw new InvalidArgumentError("Write it as 2026-01-31T12:00:00Z.");
  return time;
}
