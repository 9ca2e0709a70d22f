import { existsSync } from "node:fs";
import type { Command } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import { writeFile } from "../engine/files.ts";
import { checkNames, type Profile, writeProfile } from "../engine/profile.ts";
import { Runner } from "../engine/runner.ts";
import type { Suite } from "../engine/suite.ts";
import { loadSuite } from "../lookup.ts";
import { addDeviceOptions, type DeviceOptions, withOptions } from "./device_options.ts";
import { complain, EXIT, interruption, write } from "./terminal.ts";

export function define(command: Command): void {
  addDeviceOptions(command.argument("<suite>"))
    .option("--out <file>", "write the profile here, and not to standard output")
    .action(init);
}

async function init(name: string, options: DeviceOptions & { out?: string }): Promise<void> {
  const { out } = options;
  if (out !== undefined && existsSync(out)) throw new InputError(`${out} exists; remove it or choose another name.`);
  const suite = await loadSuite(name);
  const given = withOptions(suite, {}, options);
  checkNames(suite, given);
  const text = writeProfile(suite, given.target === undefined ? given : await askDevice(suite, given));
  if (out === undefined) return write(text);
  writeFile(out, text, 0o600);
  write(`Wrote ${out}. Test the device with: assay run ${name} --device ${out}\n`);
}

async function askDevice(suite: Suite, given: Profile): Promise<Profile> {
  const runner = await Runner.open(suite, given, { signal: interruption() });
  try {
    const failure = await runner.identify();
    if (failure) {
      complain(`The device could not be asked, so the profile is left for you to fill in. ${failure.message}`);
      Deno.exitCode = EXIT.inconclusive;
      return given;
    }
    const { edition, settings } = runner.identification!;
    const { name, simulator } = runner.summary(false).device;
    const shown = { name, edition: given.edition ?? edition, simulator: simulator || undefined };
    return { ...given, ...shown, settings: { ...settings, ...given.settings } };
  } finally {
    await runner.close();
  }
}
