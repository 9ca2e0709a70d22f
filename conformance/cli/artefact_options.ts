/** The options that `verify`, `inspect` and `convert` share, with those that each kind adds. */
import { type Command, Option } from "commander";
import { KIND_OPTIONS } from "../kind_options.ts";
import { parseTime, repeatable, wholeNumber } from "./options.ts";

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
