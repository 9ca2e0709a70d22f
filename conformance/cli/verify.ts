import { join } from "node:path";
import type { Command } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import { fileError } from "../engine/files.ts";
import { addArtefactOptions, type GivenOptions, toArtefactOptions } from "./artefact_options.ts";
import { complain, EXIT, print, printJson } from "./terminal.ts";
import { linesOf, verifyFile } from "./verify_file.ts";

export function define(command: Command): void {
  command.argument("<file...>", "files or folders; - is standard input").option(
    "--json",
    "print a line of JSON for each",
  );
  addArtefactOptions(command).action(verify);
}

async function verify(paths: string[], given: GivenOptions): Promise<void> {
  const options = toArtefactOptions(given);
  const counts = { fail: 0, usage: 0, inconclusive: 0, pass: 0 };
  for (const path of paths) {
    for (const file of filesAt(path)) {
      const outcome = await verifyFile(file, options);
      counts["error" in outcome ? "usage" : outcome.verdict]++;
      if ("error" in outcome) complain(outcome.error);
      else if (given.json) printJson(outcome);
      else print(...linesOf(outcome));
    }
  }
  const worst = (["fail", "usage", "inconclusive", "pass"] as const).find((name) => counts[name] > 0);
  if (!worst) throw new InputError(`There is no file in ${paths.join(", ")}.`);
  Deno.exitCode = EXIT[worst];
}

/** A folder gives the files beneath it in order of name, without the hidden ones. */
function* filesAt(path: string): Generator<string> {
  let entries: Deno.DirEntry[];
  try {
    if (path === "-" || !Deno.statSync(path).isDirectory) return yield path;
    entries = [...Deno.readDirSync(path)].filter(({ name }) => !name.startsWith("."));
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return yield path;
    throw fileError(error, path, "The folder");
  }
  for (const { name, isDirectory } of entries.sort((a, b) => a.name < b.name ? -1 : 1)) {
    if (isDirectory) yield* filesAt(join(path, name));
    else yield join(path, name);
  }
}
