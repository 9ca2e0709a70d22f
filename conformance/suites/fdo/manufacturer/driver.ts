/** The device, as a script for the `Caller`. */
import type { AsymmetricKey } from "../../../../reference/common/crypto/mod.ts";
import { Device } from "../../../../reference/fdo/device.ts";
import type { Script } from "../common/caller.ts";

export function initialising(key: AsymmetricKey): Script {
  return { key: () => key, play: (environment, exchange) => new Device(environment, { key }).initialise(exchange) };
}
