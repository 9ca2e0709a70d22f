/** The options that `verify`, `inspect` and `convert` share, with those that each kind adds. */
import { type Command, Option } from "commander";
import type { ArtefactOptions } from "../artefacts.ts";
import { readFile } from "../engine/files.ts";
import { kindNamed, kinds } from "../lookup.ts";
import { parseTime, repeatable, wholeNumber } from "./options.ts";

export interface GivenOptions extends Pick<ArtefactOptions, "as" | "edition" | "raw" | "side" | "signature" | "time"> {
  key?: string[];
  port?: number[];
  deviceIs?: "server" | "client";
  [kindOption: string]: unknown;
}

const usersByFlag = Map.groupBy(
  [...kinds].flatMap(([kind, { options = {} }]) =>
    Object.entries(options).map(([flag, option]) => ({ kind, flag, ...option }))
  ),
  ({ flag }) => flag,
);

export function addArtefactOptions(command: Command): Command {
  command
    .option("--as <kind>", "the kind of artefact; `assay list` shows them")
    .option("--edition <edition>", "judge against this edition, whatever the bytes show")
    .option("--key <file>", "a key or certificate: PEM, DER, JWK or COSE_Key (repeatable)", repeatable)
    .option("--no-signature", "judge the structure alone")
    .addOption(new Option("--side <side>", "whose messages to judge").choices(["device", "host", "both"]))
    .option("--time <time>", "judge validity at this time, as 2026-01-31T12:00:00Z or in seconds since 1970", parseTime)
    .option("--raw", "take the bytes as they are, even where they look like hex or base64")
    .option("--port <ports>", "in a packet capture, the servers' ports, with commas between", parsePorts)
    .addOption(
      new Option("--device-is <end>", "in a packet capture, which end the device is").choices(["server", "client"]),
    )
    .optionsGroup("Options of some kinds:");
  for (const [flag, users] of usersByFlag) {
    if (command.options.some(({ long }) => long === `--${flag}`)) continue;
    const [{ takes, about }] = users;
    command.option(`--${flag}${takes ? ` <${takes}>` : ""}`, `${about} (${users.map(({ kind }) => kind).join(", ")})`);
  }
  return command;
}

function parsePorts(text: string): number[] {
  return text.split(",").map(wholeNumber(1, 65535));
}

/** Reads the files that the options name. */
export function toArtefactOptions(given: GivenOptions): ArtefactOptions {
  const { as, edition, raw, side, signature, time, port: ports, deviceIs, key = [] } = given;
  if (as !== undefined) kindNamed(as);
  const extra: Record<string, string | boolean | Uint8Array> = {};
  for (const [flag, [{ takes }]] of usersByFlag) {
    const name = attributeOf(flag);
    const value = given[name] as string | boolean | undefined;
    if (value !== undefined) extra[name] = takes === "file" ? readFile(String(value), `The file for --${flag}`) : value;
  }
  return {
    as,
    edition,
    raw,
    side,
    signature,
    time,
    ports,
    deviceIs,
    extra,
    keys: key.map((path) => readFile(path, "The key file")),
  };
}

function attributeOf(flag: string): string {
  return flag.replace(/-(.)/g, (_, letter) => letter.toUpperCase());
}

/** The flags that were given and that `kind` does not have. A check that was asked for must not go undone in silence. */
export function unusedFlags(kind: string, { extra = {} }: ArtefactOptions): string[] {
  const { options = {} } = kindNamed(kind);
  return [...usersByFlag.keys()].filter((flag) => attributeOf(flag) in extra && !Object.hasOwn(options, flag));
}
