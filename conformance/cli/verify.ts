import type { Command } from "commander";
import { addArtefactOptions } from "./artefact_options.ts";
import { wholeNumber } from "./options.ts";
import { verifyFiles } from "./verify_files.ts";

export function define(command: Command): void {
  command.argument("<file...>", "files or folders; - is standard input")
    .option("--json", "print a line of JSON for each")
    .option("--jobs <n>", "how many threads judge a large folder (default: one for each core)", wholeNumber(1, 256));
  addArtefactOptions(command).action(verifyFiles);
}
