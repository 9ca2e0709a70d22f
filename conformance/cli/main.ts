/** The `assay` command. */
import { InputError, messageOf } from "../../reference/common/errors.ts";
import { LinkError } from "../../transports/link.ts";
import { plainVerify } from "./plain_verify.ts";
import { complain, EXIT } from "./terminal.ts";
import { verifyFiles } from "./verify_files.ts";

async function main(args: string[]): Promise<void> {
  const plain = plainVerify(args);
  if (plain) await verifyFiles(plain.paths, plain.given);
  else await (await import("./program.ts")).runProgram(args);
}

function exitCodeFor(error: unknown): number {
  if (error instanceof InputError || error instanceof LinkError) {
    complain(error.message);
    return error instanceof InputError || error.code === "bad-uri" || error.code === "too-large"
      ? EXIT.usage
      : EXIT.inconclusive;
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
