import { z } from "zod";
import { Device } from "../../../../reference/fdo/device.ts";
import { register, type Registration } from "../../../../reference/fdo/owner.ts";
import { addressOf } from "../../../../reference/fdo/rendezvous_info.ts";
import { tester } from "../../../engine/mod.ts";
import type { Script } from "../common/caller.ts";
import { supplySettings } from "../common/keys_setting.ts";
import type { ServerShape } from "../common/server_tests.ts";
import type { Order, Shipment } from "../common/supply.ts";

export const settings = z.object({
  ...supplySettings,
  trustedContext: z.boolean().default(false).describe(
    "It serves a closed network, and leaves vouchers and blobs unverified, as 5.3.3 allows.",
  ),
});

export interface Meeting extends ServerShape {
  settings: z.infer<typeof settings>;
  tools: ServerShape["tools"] & { ship(order?: Order): Shipment };
}

export const test = tester<Meeting>();
export const TYPES = [20, 22, 30, 32] as const;

/** Nobody is ever sent to this address. */
const REGISTRATION: Registration = { addresses: [addressOf("https://owner.invalid:8443")], waitSeconds: 600 };

export function registering(shipment: Shipment, changes?: Partial<Registration>): Script {
  return {
    key: () => shipment.owner.key,
    play: (environment, exchange) => register(environment, exchange, shipment, { ...REGISTRATION, ...changes }),
  };
}

export function finding({ key, credential }: Shipment): Script {
  return {
    key: () => key,
    play: (environment, exchange) => new Device(environment, { key, credential }).findOwner(exchange),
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
