/** A suite's settings: how they are declared, filled from a profile, and shown. */
import { resolve } from "node:path";
import { parse } from "smol-toml";
import { z } from "zod";
import { fromHex, fromUtf8, hex, utf8 } from "../../reference/common/bytes.ts";
import { sha256 } from "../../reference/common/crypto/hash.ts";
import { isPrivate } from "../../reference/common/crypto/key.ts";
import { parseKeys } from "../../reference/common/crypto/parse_keys.ts";
import { InputError } from "../../reference/common/errors.ts";
import type { Json } from "../../reference/common/verifier.ts";
import type { SuiteRun } from "../../reports/model.ts";
import { readFile } from "./files.ts";
import { HIDDEN, type Secrets } from "./secrets.ts";
import type { Suite } from "./suite.ts";

/** What `.meta()` on a setting can say. */
export interface SettingMeta {
  description?: string;
  /** It reaches no report. */
  secret?: boolean;
  /** It chooses a reading of unclear text, so the report names it. */
  reading?: boolean;
  /** It is the content of a file, or of several. */
  file?: boolean;
  /** It names a place on this machine, so the hosted service refuses it. It is resolved from the profile's folder. */
  path?: boolean;
}

/** A profile gives it as a path, as PEM or JSON text, or as `hex:` and digits. Tests get the bytes. */
export function fileSetting(description: string, more: SettingMeta = {}): z.ZodOptional<z.ZodType<Uint8Array>> {
  const bytes = z.custom<Uint8Array>((value) => value instanceof Uint8Array, "expected a file's path or its text");
  return bytes.optional().meta({ description, file: true, ...more });
}

export interface SettingInfo extends SettingMeta {
  name: string;
  default?: unknown;
  /** The JSON Schema of what a profile may write. */
  schema: Record<string, unknown>;
}

export function describeSettings(suite: Suite): SettingInfo[] {
  return Object.entries<z.ZodType>(suite.settings.shape).map(([name, type]) => {
    const meta = metaOf(type);
    const schema = meta.file ? { type: "string" } : z.toJSONSchema(type, { io: "input", unrepresentable: "any" });
    return { ...meta, name, default: "default" in schema ? schema.default : undefined, schema };
  });
}

/** `.default()` and `.optional()` wrap a type, and the description may be on either side of them. */
function metaOf(type: z.ZodType): SettingMeta {
  const { innerType, in: input } = type.def as { innerType?: z.ZodType; in?: z.ZodType };
  const inner = innerType ?? input;
  return { ...(inner && metaOf(inner)), ...type.meta() };
}

function metaByName(suite: Suite): [string, SettingMeta][] {
  return Object.entries<z.ZodType>(suite.settings.shape).map(([name, type]) => [name, metaOf(type)]);
}

/** A value that was typed on the command line or into a form, as JSON or TOML. A list may have bare commas. */
export function settingFromText({ schema }: Pick<SettingInfo, "schema">, text: string): unknown {
  if (schema.type === "string") return text;
  if (schema.type === "array" && !text.startsWith("[")) {
    const item = { schema: schema.items as SettingInfo["schema"] ?? {} };
    return text.split(",").filter(Boolean).map((part) => settingFromText(item, part.trim()));
  }
  for (const read of [JSON.parse, (text: string) => parse(`value = ${text}`).value]) {
    try {
      return read(text);
    } catch {
      // What is neither is text.
    }
  }
  return text;
}

/** Reads the files that settings name. Without a `folder`, nothing on this machine may be named. */
export function loadFiles(suite: Suite, given: Record<string, unknown>, folder?: string): Record<string, unknown> {
  const loaded = { ...given };
  for (const [name, { file, path }] of metaByName(suite)) {
    const place = (text: string): string => {
      if (folder !== undefined) return resolve(folder, text);
      throw new InputError(`The setting ${name} names a local path, which is not allowed here; give the content.`);
    };
    const load = (value: unknown): unknown => {
      if (Array.isArray(value)) return value.map(load);
      if (typeof value !== "string") return value;
      return path ? place(value) : inline(name, value) ?? readFile(place(value), `The file for the setting ${name}`);
    };
    if ((file || path) && name in given) loaded[name] = load(given[name]);
  }
  return loaded;
}

function inline(name: string, text: string): Uint8Array | undefined {
  if (text.includes("-----BEGIN ") || /^\s*[{[]/.test(text)) return utf8(text);
  if (!text.startsWith("hex:")) return undefined;
  try {
    return fromHex(text.slice(4));
  } catch {
    throw new InputError(`The setting ${name} needs pairs of hexadecimal digits after "hex:".`);
  }
}

/** As a profile writes the bytes of a file setting. */
export function toInline(bytes: Uint8Array): string {
  const text = fromUtf8(bytes);
  return text !== undefined && /^(-----BEGIN |[{[])/.test(text) ? text : `hex:${hex(bytes)}`;
}

/** The settings as a report shows them. The secret ones are added to `secrets`. */
export function showSettings(
  suite: Suite,
  settings: object,
  secrets: Secrets,
): Pick<SuiteRun, "profile" | "readings"> {
  const profile: SuiteRun["profile"] = {};
  const readings: SuiteRun["readings"] = [];
  for (const [name, { secret, reading, description = "" }] of metaByName(suite)) {
    const value = (settings as Record<string, unknown>)[name];
    if (value === undefined) continue;
    if (secret) hide(value, secrets);
    const shown = profile[name] = secret ? HIDDEN : toJson(value);
    if (reading) {
      readings.push({ name, value: typeof shown === "string" ? shown : JSON.stringify(shown), about: description });
    }
  }
  return { profile, readings };
}

function toJson(value: unknown): Json {
  if (value instanceof Uint8Array) return `${value.length} bytes with SHA-256 ${hex(sha256(value))}`;
  if (Array.isArray(value)) return value.map(toJson);
  if (typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null) return value as Json;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, toJson(item)]));
}

function hide(value: unknown, secrets: Secrets): void {
  if (typeof value === "string") {
    secrets.add(value);
    if (/^([\da-f]{2})+$/i.test(value)) secrets.add(fromHex(value));
  } else if (value instanceof Uint8Array) {
    if (value.length <= 256) secrets.add(value);
    for (const part of privateParts(value)) secrets.add(part);
  } else if (typeof value === "object" && value !== null) {
    for (const item of Object.values(value)) hide(item, secrets);
  }
}

function privateParts(file: Uint8Array): Uint8Array[] {
  try {
    return parseKeys(file).filter(isPrivate).map((key) =>
      key.type === "symmetric" ? key.k : key.type === "rsa" ? key.private!.d : key.d!
    );
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}
