import { z } from "zod";
import { tester } from "../../../engine/mod.ts";
import { epidSettings } from "../common/epid.ts";
import { supplySettings } from "../common/keys_setting.ts";
import type { ServerShape } from "../common/server_tests.ts";
import type { Order, Shipment } from "../common/supply.ts";

export const settings = z.object({
  ...supplySettings,
  ...epidSettings,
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
