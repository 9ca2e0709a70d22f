/** The parser of the command line. Only the command that is named is loaded. */
import { Command, CommanderError } from "commander";
import config from "../../deno.json" with { type: "json" };
import { manifests } from "../lookup.ts";
import { COMMANDS } from "./commands.ts";
import { EXIT } from "./terminal.ts";

export async function runProgram(args: string[]): Promise<void> {
  const program = new Command("assay")
    .description("Tests devices and artefacts against device-security and IoT specifications, and signs the report.")
    .version(config.version)
    .enablePositionalOptions()
    .exitOverride();
  const named = args[0] === "help" ? args[1] : args[0];
  const families = manifests.flatMap(({ commands }) => Object.entries(commands ?? {}));
  for (const [name, { about, load }] of [...Object.entries(COMMANDS), ...families]) {
    const command = program.command(name).description(about);
    if (name === named) (await load()).define(command);
  }
  try {
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    Deno.exitCode = error.exitCode === 0 ? EXIT.pass : EXIT.usage;
  }
}
