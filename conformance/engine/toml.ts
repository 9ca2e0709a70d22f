/** Reads profiles, plans and known-failures files. Every error names its line. */
import { parse, TomlError } from "smol-toml";
import { z } from "zod";
import { InputError } from "../../reference/common/errors.ts";
import { decodeText } from "../../reference/common/input/text.ts";
import { readFile } from "./files.ts";
import { suggestion } from "./nearest.ts";

const MAX_TOML_BYTES: number = 4 * 1024 * 1024;

/** Where values came from, for messages. */
export interface Source {
  name: string;
  text?: string;
  /** The table that the values stand in, where that is not the whole file. */
  within?: PropertyKey[];
}

export function readToml(path: string, what: string): { value: Record<string, unknown>; source: Source } {
  const file = readFile(path, what, MAX_TOML_BYTES);
  const text = decodeText(file, { legacy: true });
  if (text === undefined) throw new InputError(`${what} ${path} is not text; it should be TOML.`);
  const source = { name: path, text: text.replace(/\r\n?/g, "\n") };
  // A file does not say which old code page it is in, and a wrong guess could put a garbled name into a report.
  const guessed = decodeText(file)
    ? -1
    : source.text.split("\n").findIndex((line) => /[^\0-~]/.test(line.replace(/#[^"']*$|^\s*#.*/, "")));
  if (guessed >= 0) throw new InputError(`${path}, line ${guessed + 1}: this is not UTF-8; save the file as UTF-8.`);
  try {
    return { value: parse(source.text, { maxDepth: 32, integersAsBigInt: "asNeeded" }), source };
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const line = source.text.split("\n")[error.line - 1] ?? "";
    // The parser's message goes on to quote the line, which may hold a secret.
    const why = error.message.split("\n")[0].replace(/^Invalid TOML document: /, "");
    throw new InputError(`${path}, line ${error.line}: ${why}.${hintFor(line)}`);
  }
}

function hintFor(line: string): string {
  if (/[“”‘’]/.test(line)) return ' The line has typographic quotes; write straight ones (").';
  if (/\u00a0/.test(line)) return " The line has a no-break space; write an ordinary one.";
  if (/".*\\/.test(line)) return " Put text with backslashes, such as a Windows path, in single quotes.";
  if (/=\s*(True|False|TRUE|FALSE|yes|no)\s*$/.test(line)) return " Write true or false.";
  if (/=\s*[^\s"'[{]/.test(line)) return " Text needs quotes around it.";
  return /^\s*[\w-]+\s*:/.test(line) ? " Write NAME = VALUE." : "";
}

/** The `version` key of a stored format. */
export function formatVersion(current: number): z.ZodType<number> {
  const error = `this release reads the number ${current}, without quotes; a later version needs a later Assay`;
  return z.literal(current, { error }).default(current);
}

/** Throws an `InputError` for the first fault. `within` is the table that `value` stands in. */
export function conform<T>(schema: z.ZodType<T>, value: unknown, source: Source, within: PropertyKey[] = []): T {
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  const { issues } = result.error;
  const issue = issues.find(({ path }) => path[0] === "version") ??
    issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  const path = [...within, ...issue.path];
  if (issue.code === "unrecognized_keys") {
    throw unknownKey(source, [...path, issue.keys[0]], keysAt(schema, issue.path));
  }
  const missing = issue.code === "invalid_type" && issue.input === undefined;
  const why = missing ? "is missing" : `is wrong: ${issue.message.replace(/^Invalid (input|option): /, "")}`;
  throw errorAt(source, path, `${path.filter((key) => typeof key === "string").join(".")} ${why}.`);
}

export function unknownKey(source: Source, path: PropertyKey[], valid: readonly string[]): InputError {
  const key = String(path.at(-1));
  return errorAt(source, path, `there is no key ${JSON.stringify(key)} here. ${suggestion(key, valid)}`);
}

export function errorAt(source: Source, path: PropertyKey[], message: string): InputError {
  const line = source.text === undefined
    ? undefined
    : lineOf(source.text.split("\n"), [...source.within ?? [], ...path]);
  return new InputError(`${source.name}${line === undefined ? "" : `, line ${line}`}: ${message}`);
}

/** Follows the path down the file as far as it can be found. */
function lineOf(lines: string[], path: PropertyKey[]): number | undefined {
  let found: number | undefined;
  for (const [depth, key] of path.entries()) {
    if (typeof key !== "string") continue;
    const pattern = new RegExp(String.raw`^(?:[^#"']*[\s[.{,])?["']?${RegExp.escape(key)}["']?\s*[=\].]`);
    const matches = lines.flatMap((line, index) => index >= (found ?? 0) && pattern.test(line) ? [index] : []);
    const next = path[depth + 1];
    const tables = matches.filter((index) => /^\s*\[\[/.test(lines[index]));
    found = (typeof next === "number" ? tables[next] : undefined) ?? matches[0] ?? found;
  }
  return found === undefined ? undefined : found + 1;
}

function keysAt(schema: z.ZodType, path: PropertyKey[]): string[] {
  const { innerType, element, valueType, shape } = schema.def as Partial<
    Record<"innerType" | "element" | "valueType", z.ZodType> & { shape: Record<PropertyKey, z.ZodType> }
  >;
  if (innerType) return keysAt(innerType, path);
  if (path.length === 0) return Object.keys(shape ?? {});
  const next = element ?? valueType ?? shape?.[path[0]];
  return next ? keysAt(next, path.slice(1)) : [];
}
