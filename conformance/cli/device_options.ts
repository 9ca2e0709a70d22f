/** The options that say which device to test, for `run`, `init` and `doctor`. */
import { resolve } from "node:path";
import type { Command } from "commander";
import { MAX_TIMEOUT } from "../engine/device.ts";
import { overlay, type Profile } from "../engine/profile.ts";
import { describeSettings, settingFromText } from "../engine/settings.ts";
import type { Suite } from "../engine/suite.ts";
import { pairs, wholeNumber } from "./options.ts";

export interface DeviceOptions {
  target?: string;
  listen?: string;
  edition?: string;
  timeout?: number;
  startup?: number;
  set?: Record<string, string>;
  link?: Record<string, string>;
  hook?: Record<string, string>;
}

export function addDeviceOptions(command: Command): Command {
  return command
    .option("--target <uri>", "where the device is, such as serial:/dev/ttyUSB0?baud=115200 or sim:")
    .option("--listen <uri>", "where to wait for a device that is a client")
    .option("--edition <edition>", "judge against this edition, whatever the device shows")
    .option("--timeout <ms>", "how long an answer may take", wholeNumber(1, MAX_TIMEOUT))
    .option("--startup <ms>", "how long a client or a started program may take to speak", wholeNumber(1, MAX_TIMEOUT))
    .option("--set <name=value>", "a setting of the profile (repeatable)", pairs)
    .option("--link <name=uri>", "a further link of the suite (repeatable)", pairs)
    .option("--hook <name=command>", "a hook of the profile (repeatable)", pairs);
}

/** The profile with the command line laid over it. */
export function withOptions(suite: Suite, profile: Profile, options: DeviceOptions): Profile {
  const { target, listen, edition, timeout, startup } = options;
  const settings = options.set ? describeSettings(suite) : [];
  const set = Object.entries(options.set ?? {}).map(([name, text]) => {
    const setting = settings.find((setting) => setting.name === name);
    // A path on the command line begins at the working folder, and not at the profile's.
    if (setting?.file || setting?.path) return [name, /^(hex:|-----|[{[])/.test(text) ? text : resolve(text)];
    return [name, setting ? settingFromText(setting, text) : text];
  });
  const tables = { settings: Object.fromEntries(set), links: options.link, hooks: options.hook };
  return overlay(profile, { target, listen, edition, timeout, startup, ...tables });
}
