/** The options that the hosted service's commands share. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import { suggestion } from "../engine/nearest.ts";
import { DEFAULT_LIMITS } from "../service/limits.ts";
import { logToConsole } from "../service/service.ts";
import type { ServiceOptions } from "../service/start.ts";
import type { StorageOptions } from "../service/storage/open.ts";
import { pairs, repeatable, wholeNumber } from "./options.ts";
import { addSigningOptions, signerFrom, type SigningOptions } from "./signing.ts";

export function addStorageOptions(command: Command): Command {
  return command.option("--data <dir>", "the folder for SQLite", "assay-data")
    .addOption(new Option("--database <url>", "a postgres:// URL, in its place").env("ASSAY_DATABASE"));
}

export interface WorkOptions extends StorageOptions, SigningOptions {
  concurrency: number;
  allow?: string[];
  limit?: Record<string, string>;
  deviceBind?: string;
  deviceHost?: string;
  devicePorts?: [number, number];
}

export function addWorkOptions(command: Command): Command {
  return addSigningOptions(
    addStorageOptions(command)
      .option("--concurrency <n>", "how many runs this process carries out at once", wholeNumber(0, 256), 4)
      .option(
        "--allow <range>",
        "addresses that runs may connect to, as 10.1.0.0/16 or 192.0.2.7:8080 (repeatable)",
        repeatable,
      )
      .option("--device-bind <address>", "where to wait for devices that are clients (default: 127.0.0.1)")
      .option("--device-host <host>", "the host that such devices are told to connect to")
      .option("--device-ports <first-last>", "the ports to wait on (default: any that is free)", portRange)
      .option("--limit <name=n>", `one of ${Object.keys(DEFAULT_LIMITS).join(", ")} (repeatable)`, pairs),
  );
}

function portRange(text: string): [number, number] {
  const [first, last = first, ...rest] = text.split("-").map(wholeNumber(1, 65535));
  if (first > last || rest.length > 0) throw new InvalidArgumentError("Write it as 9000-9099.");
  return [first, last];
}

export async function toServiceOptions(options: WorkOptions): Promise<ServiceOptions> {
  const { data, database, allow, limit = {}, deviceBind: bind, deviceHost: advertise, devicePorts: ports } = options;
  for (const [name, value] of Object.entries(limit)) {
    if (!Object.hasOwn(DEFAULT_LIMITS, name)) {
      throw new InputError(`There is no limit ${name}. ${suggestion(name, Object.keys(DEFAULT_LIMITS))}`);
    }
    if (!/^[1-9]\d{0,11}$/.test(value)) throw new InputError(`The limit ${name} must be a whole number above zero.`);
  }
  const limits = Object.fromEntries(Object.entries(limit).map(([name, value]) => [name, Number(value)]));
  return {
    data,
    database,
    limits,
    reach: { allow, bind, advertise, ports },
    signer: await signerFrom(options),
    log: logToConsole,
  };
}
