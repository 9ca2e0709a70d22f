/** Device profiles: one commented TOML file for one device in one role. */
import { dirname, resolve } from "node:path";
import { stringify } from "smol-toml";
import { z } from "zod";
import { DEFAULT_STARTUP, DEFAULT_TIMEOUT, type Device, MAX_TIMEOUT } from "./device.ts";
import { STANDARD_HOOKS } from "./hooks.ts";
import { suggestion } from "./nearest.ts";
import { describeSettings, loadFiles, type SettingInfo, toInline } from "./settings.ts";
import type { Suite } from "./suite.ts";
import { conform, errorAt, formatVersion, readToml, type Source, unknownKey } from "./toml.ts";

const PROFILE_VERSION = 1;

export interface Profile extends Device {
  suite?: string;
  /** The path that it was read from. */
  file?: string;
  source?: Source;
}

const milliseconds = z.int().min(1).max(MAX_TIMEOUT).optional();

/** The keys that describe a device, in a profile and in a plan. */
export const DEVICE_KEYS: z.ZodRawShape = {
  name: z.string().optional(),
  target: z.string().optional(),
  listen: z.string().optional(),
  edition: z.string().optional(),
  timeout: milliseconds,
  startup: milliseconds,
  simulator: z.boolean().optional(),
  settings: z.record(z.string(), z.unknown()).optional(),
  links: z.record(z.string(), z.string()).optional(),
  hooks: z.record(z.string(), z.string()).optional(),
};

const profileSchema = z.strictObject({
  version: formatVersion(PROFILE_VERSION),
  suite: z.string().optional(),
  ...DEVICE_KEYS,
});

export function readProfile(path: string): Profile {
  const { value, source } = readToml(path, "The profile");
  const { version: _, ...profile } = conform(profileSchema, value, source);
  return { ...profile, folder: dirname(resolve(path)), file: path, source };
}

/** The profile with each value of `over` in place of its own. A target replaces a place to listen, and the reverse. */
export function overlay(profile: Profile, over: Device): Profile {
  const { target, listen } = over;
  return {
    ...profile,
    ...Object.fromEntries(Object.entries(over).filter(([, value]) => value !== undefined)),
    ...((target ?? listen) !== undefined && { target, listen }),
    settings: { ...profile.settings, ...over.settings },
    links: { ...profile.links, ...over.links },
    hooks: { ...profile.hooks, ...over.hooks },
  };
}

export function hooksOf(suite: Suite): Record<string, string> {
  return { ...STANDARD_HOOKS[suite.device], ...suite.hooks };
}

/** Throws an `InputError` for an edition, link, hook or setting that the suite does not have. */
export function checkNames(suite: Suite, profile: Profile): void {
  const { edition, source = { name: `The profile for ${suite.name}` } } = profile;
  if (edition !== undefined && !suite.editions.includes(edition)) {
    const message = `${suite.name} has no edition ${JSON.stringify(edition)}. ${suggestion(edition, suite.editions)}`;
    throw errorAt(source, ["edition"], message);
  }
  const tables = { settings: suite.settings.shape, links: suite.links ?? {}, hooks: hooksOf(suite) };
  for (const table of ["settings", "links", "hooks"] as const) {
    const wrong = Object.keys(profile[table] ?? {}).find((name) => !Object.hasOwn(tables[table], name));
    if (wrong !== undefined) throw unknownKey(source, [table, wrong], Object.keys(tables[table]));
  }
}

/** The settings as tests get them. `beneath` holds a simulator's own, which the profile overrides. */
export function settingsOf(suite: Suite, profile: Profile, beneath: Record<string, unknown> = {}): object {
  const { folder = Deno.cwd(), source = { name: `The profile for ${suite.name}` } } = profile;
  return conform(suite.settings, loadFiles(suite, { ...beneath, ...profile.settings }, folder), source, ["settings"]);
}

/** The text of a profile: what `device` gives, and every other key as a comment. */
export function writeProfile(suite: Suite, device: Device): string {
  const client = suite.device === "client";
  const blocks = [
    `${comment(`A device profile: ${suite.title}. Test it with: assay run ${suite.name} --device FILE`)}\n` +
    stringify({ version: PROFILE_VERSION, suite: suite.name }).trim(),
    entry("name", device.name, "", "The device's name in reports."),
    ...client ? [entry("listen", device.listen, "", "Where Assay waits for the device to connect.")] : [],
    entry(
      "target",
      device.target,
      "",
      `${client ? "Or where" : "Where"} Assay connects: ${suite.transports.join(", ")}.`,
    ),
    entry("edition", device.edition, suite.editions[0], `One of ${suite.editions.join(", ")}.`),
    entry("timeout", device.timeout, suite.timeout ?? DEFAULT_TIMEOUT, "Milliseconds that an answer may take."),
    entry("startup", device.startup, DEFAULT_STARTUP, "Milliseconds from starting the device to its first message."),
    entry(
      "simulator",
      device.simulator,
      false,
      "True for anything but the real product; such a run certifies nothing.",
    ),
    ...table("settings", describeSettings(suite).map((setting) => settingEntry(setting, device.settings))),
    ...table(
      "links",
      Object.entries(suite.links ?? {}).map(([name, { about }]) => entry(name, device.links?.[name], "", about)),
    ),
    ...table(
      "hooks",
      Object.entries(hooksOf(suite)).map(([name, about]) => entry(name, device.hooks?.[name], "", about)),
      "Each hook is a shell command, or an http(s) URL to post to. A test whose hook is not set is skipped.",
    ),
  ];
  return `${blocks.join("\n\n")}\n`;
}

function settingEntry(setting: SettingInfo, given: Record<string, unknown> = {}): string {
  const { name, description = "", schema, file, reading } = setting;
  const choices = schema.enum ?? (schema.items as { enum?: unknown } | undefined)?.enum;
  const about = [
    description,
    Array.isArray(choices) && `Values: ${choices.join(", ")}.`,
    file && "A path, PEM text, or hex: and digits.",
    reading && "This chooses a reading of unclear text.",
  ];
  const blanks: Record<string, unknown> = { array: [], object: {}, boolean: false, integer: 0, number: 0 };
  return entry(
    name,
    given[name],
    setting.default ?? blanks[String(schema.type)] ?? "",
    about.filter(Boolean).join(" "),
  );
}

function table(name: string, entries: string[], about?: string): string[] {
  return entries.length === 0 ? [] : [`${about ? `${comment(about)}\n` : ""}[${name}]`, ...entries];
}

function entry(name: string, value: unknown, example: unknown, about: string): string {
  const line = `${key(name)} = ${literal(value ?? example)}`;
  return `${comment(about)}\n${value === undefined ? line.replace(/^/gm, "# ") : line}`;
}

function key(name: string): string {
  return /^[\w-]+$/.test(name) ? name : literal(name);
}

/** Tables are written inline, so that the keys after them stay in their own table. */
function literal(value: unknown): string {
  if (value instanceof Uint8Array) return literal(toInline(value));
  if (typeof value === "string" && /^[\w +/=\n-]+\n$/.test(value)) return `"""\n${value}"""`;
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (typeof value !== "object" || value === null) return stringify({ value }).trim().slice("value = ".length);
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{ ${entries.map(([name, item]) => `${key(name)} = ${literal(item)}`).join(", ")} }`;
}

function comment(text: string): string {
  return text.replace(/\s+/g, " ").replace(/(.{1,110})(?: |$)/g, "# $1\n").trimEnd();
}
