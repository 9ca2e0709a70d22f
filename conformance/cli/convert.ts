import type { Command } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import { decodeText } from "../../reference/common/input/text.ts";
import { printable } from "../../reports/render/printable.ts";
import { recognise } from "../artefacts.ts";
import { readFile, writeFile } from "../engine/files.ts";
import { suggestion } from "../engine/nearest.ts";
import { kindNamed, kinds } from "../lookup.ts";
import { addArtefactOptions } from "./artefact_options.ts";
import { type GivenOptions, toArtefactOptions } from "./given_options.ts";
import { write } from "./terminal.ts";

export function define(command: Command): void {
  const formats = [...kinds].flatMap(([name, { converts }]) => converts ? [`${name} to ${converts.join(", ")}`] : []);
  command.argument("<file>", "- is standard input")
    .requiredOption("--to <format>", formats.join("; "))
    .option("--out <file>", "write here, and not to standard output");
  addArtefactOptions(command).action(convert);
}

async function convert(file: string, given: GivenOptions & { to: string; out?: string }): Promise<void> {
  const options = toArtefactOptions(given);
  const { kind, artefact, verifier } = await recognise(readFile(file), options);
  const { converts = [] } = kindNamed(kind);
  if (!verifier.convert || !converts.includes(given.to)) {
    throw new InputError(`The kind ${kind} has no format ${given.to}. ${suggestion(given.to, converts)}`);
  }
  const bytes = await verifier.convert(artefact, given.to, options);
  if (given.out !== undefined) return writeFile(given.out, bytes);
  if (!Deno.stdout.isTerminal()) return write(bytes);
  const text = decodeText(bytes);
  if (text === undefined) throw new InputError("The result is binary; give --out FILE, or send it down a pipe.");
  write(printable(text));
}
