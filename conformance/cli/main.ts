/** The `assay` command. Only the command that is named is loaded. */
import { Command, CommanderError } from "commander";
import config from "../../deno.json" with { type: "json" };
import { InputError, messageOf } from "../../reference/common/errors.ts";
import { LinkError } from "../../transports/link.ts";
import { manifests } from "../lookup.ts";
import { COMMANDS } from "./commands.ts";
import { complain, EXIT } from "./terminal.ts";

async function main(args: string[]): Promise<void> {
  const program = new Command("assay")
    .description("Tests devices and artefacts against device-security and IoT specifications, and signs the report.")
    .version(config.version)
    .exitOverride();
  const named = args[0] === "help" ? args[1] : args[0];
  const families = manifests.flatMap(({ commands }) => Object.entries(commands ?? {}));
  for (const [name, { about, load }] of [...Object.entries(COMMANDS), ...families]) {
    const command = program.command(name).description(about);
    if (name === named) (await load()).define(command);
  }
  await program.parseAsync(args, { from: "user" });
}

function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.pass : EXIT.usage;
  if (error instanceof InputError || error instanceof LinkError) {
    complain(error.message);
    return error instanceof InputError || error.code === "bad-uri" ? EXIT.usage : EXIT.inconclusive;
  }
  if (error instanceof Deno.errors.NotCapable) {
    complain(`${error.message}.`);
    return EXIT.usage;
  }
  if (Deno.env.get("ASSAY_DEBUG")) console.error(error);
  complain(`Assay itself failed, so nothing is decided: ${messageOf(error)}. ASSAY_DEBUG=1 shows where.`);
  return EXIT.inconclusive;
}

// Left to the runtime, an escaped error would exit 1, which means "not conformant".
addEventListener("unhandledrejection", (event) => Deno.exit(exitCodeFor(event.reason)));
addEventListener("error", (event) => Deno.exit(exitCodeFor(event.error)));

// `deno task` moves to the project's folder, and a user's paths are meant from their own.
const callersFolder = Deno.env.get("INIT_CWD");
if (callersFolder && Deno.env.get("ASSAY_TASK")) Deno.chdir(callersFolder);
Deno.env.delete("ASSAY_TASK");

await main(Deno.args).catch((error) => Deno.exitCode = exitCodeFor(error));
Deno.exit();
