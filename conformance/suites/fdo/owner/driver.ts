/** The device, as a script for the `Caller`. */
import { Device, type DeviceOptions } from "../../../../reference/fdo/device.ts";
import { usualKeyExchange } from "../../../../reference/fdo/key_exchange.ts";
import type { Script } from "../common/caller.ts";
import type { Shipment } from "../common/supply.ts";

/** TO2 by a device that has the credentials of its shipment each time. */
export function transferring({ key, epid, credential, owner }: Shipment, options?: Partial<DeviceOptions>): Script {
  const keyExchange = usualKeyExchange(owner.key);
  return {
    key: () => key,
    play: (environment, exchange) =>
      new Device(environment, { key: epid ?? key, credential, keyExchange, ...options }).transfer(exchange),
  };
}
