/** The options that `verify`, `inspect` and `convert` share, with those that each kind adds. */
import { type Command, Option } from "commander";
import type { ArtefactOptions } from "../artefacts.ts";
import { readFile } from "../engine/files.ts";
import { KIND_OPTIONS, optionName } from "../kind_options.ts";
import { kindNamed } from "../lookup.ts";
import { parseTime, repeatable, wholeNumber } from "./options.ts";

export interface GivenOptions extends Pick<ArtefactOptions, "as" | "edition" | "raw" | "side" | "signature" | "time"> {
  key?: string[];
  port?: number[];
  deviceIs?: "server" | "client";
  [kindOption: string]: unknown;
}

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
  for (const [flag, { takes, about, kinds }] of KIND_OPTIONS) {
    if (command.options.some(({ long }) => long === `--${flag}`)) continue;
    command.option(`--${flag}${takes ? ` <${takes}>` : ""}`, `${about} (${kinds.join(", ")})`);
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
  for (const [flag, { takes }] of KIND_OPTIONS) {
    const name = optionName(flag);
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
