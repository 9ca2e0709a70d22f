/** The owner and the device, as scripts for the `Caller`. */
import { Device } from "../../../../reference/fdo/device.ts";
import { register, type Registration } from "../../../../reference/fdo/owner.ts";
import { addressOf } from "../../../../reference/fdo/rendezvous_info.ts";
import type { Script } from "../common/caller.ts";
import type { Shipment } from "../common/supply.ts";

/** Nobody is ever sent to this address. */
const REGISTRATION: Registration = { addresses: [addressOf("https://owner.invalid:8443")], waitSeconds: 600 };

export function registering(shipment: Shipment, changes?: Partial<Registration>): Script {
  return {
    key: () => shipment.owner.key,
    play: (environment, exchange) => register(environment, exchange, shipment, { ...REGISTRATION, ...changes }),
  };
}

export function finding({ key, epid, credential }: Shipment): Script {
  return {
    key: () => key,
    play: (environment, exchange) => new Device(environment, { key: epid ?? key, credential }).findOwner(exchange),
  };
}

/** TO0, then TO1. */
export function meeting(shipment: Shipment, changes?: Partial<Registration>): Script {
  return {
    key: (run) => run.first === 20 ? shipment.owner.key : shipment.key,
    async play(environment, exchange): Promise<void> {
      await registering(shipment, changes).play(environment, exchange);
      await finding(shipment).play(environment, exchange);
    },
  };
}
