import { statSync } from "node:fs";
import type { Command } from "commander";
import { InputError, messageOf } from "../../reference/common/errors.ts";
import { decodeText } from "../../reference/common/input/text.ts";
import { readFile, writeFile } from "../engine/files.ts";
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
  if (writeDevice !== undefined) checkReplaceable(writeDevice);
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

/** An earlier simulator's profile is out of date, but a real device's is somebody's work. */
function checkReplaceable(path: string): void {
  const there = statSync(path, { throwIfNoEntry: false });
  if (!there?.isFile() || there.size === 0 || /^simulator = true\b/m.test(decodeText(readFile(path)) ?? "")) return;
  throw new InputError(`${path} exists, and is no simulator's profile; remove it or choose another name.`);
}
