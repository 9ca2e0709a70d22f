import type { Command } from "commander";
import { messageOf } from "../../reference/common/errors.ts";
import { writeFile } from "../engine/files.ts";
import { writeProfile } from "../engine/profile.ts";
import { type ServeOptions, serveSimulator } from "../engine/serve_simulator.ts";
import { loadSuite } from "../lookup.ts";
import { pairs } from "./options.ts";
import { complain, interruption, print } from "./terminal.ts";

export function define(command: Command): void {
  command.argument("<suite>")
    .option("--listen <uri>", "where to serve, such as pty: or tcp://127.0.0.1:0")
    .option("--target <uri>", "where to connect, for a device that is a client")
    .option("--link <name=uri>", "where a further link listens (repeatable)", pairs)
    .option("--fault <id>", "misbehave in one of the ways that `assay list SUITE` shows")
    .option("--variant <name>", "one of the simulators that `assay list SUITE` shows")
    .option("--edition <edition>")
    .option("--seed <seed>", "make its keys and nonces from this")
    .option("--write-device <file>", "write the profile that tests it, with hooks that reach it")
    .action(simulate);
}

async function simulate(
  name: string,
  { writeDevice, link, ...options }: ServeOptions & { writeDevice?: string; link?: Record<string, string> },
): Promise<void> {
  const suite = await loadSuite(name);
  const signal = interruption();
  const onError = (error: unknown): void => complain(`The simulator failed: ${messageOf(error)}`);
  const served = await serveSimulator(suite, { ...options, links: link, hooks: writeDevice !== undefined, onError });
  try {
    // The profile is there before the first line, which scripts wait for.
    if (writeDevice !== undefined) writeFile(writeDevice, writeProfile(suite, served.device), 0o600);
    const say = /^stdio:/i.test(options.listen ?? "") ? console.error : print;
    say(`${options.listen === undefined ? "connecting to" : "listening on"} ${served.uri}`);
    for (const [link, uri] of Object.entries(served.device.links ?? {})) say(`link ${link} is ${uri}`);
    await Promise.race([served.ended, new Promise((resolve) => signal.addEventListener("abort", resolve))]);
  } finally {
    await served.close();
  }
}
