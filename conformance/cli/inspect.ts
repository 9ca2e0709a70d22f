import type { Command } from "commander";
import type { Field } from "../../reference/common/verifier.ts";
import { oneLine } from "../../reports/render/printable.ts";
import { recognise } from "../artefacts.ts";
import { readFile } from "../engine/files.ts";
import { addArtefactOptions } from "./artefact_options.ts";
import { type GivenOptions, toArtefactOptions } from "./given_options.ts";
import { coloured, print, printJson } from "./terminal.ts";

export function define(command: Command): void {
  addArtefactOptions(command.argument("<file>", "- is standard input").option("--json", "print JSON")).action(inspect);
}

async function inspect(file: string, given: GivenOptions): Promise<void> {
  const options = toArtefactOptions(given);
  const { kind, artefact, verifier } = await recognise(readFile(file), options);
  const fields = await verifier.inspect(artefact, options);
  if (given.json) return printJson({ file, kind, fields });
  const size = artefact.transcript ? `${artefact.transcript.length} messages` : `${artefact.bytes.length} bytes`;
  print(`${oneLine(file)}: ${kind}, ${size}`);
  for (const field of fields) printField(field, "");
}

function printField({ name, value, offset, children = [] }: Field, indent: string): void {
  print(`${coloured("", String(offset ?? "").padStart(6))}  ${indent}${oneLine(value ? `${name}: ${value}` : name)}`);
  for (const child of children) printField(child, `${indent}  `);
}
