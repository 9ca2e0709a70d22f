import { z } from "zod";
import { DEFAULT_MTU } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import { type Id, type Key, vnp } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { checker, type Known } from "../../../engine/mod.ts";
import { BINDING_SETTINGS, patience } from "../common/settings.ts";
import type { Tamper } from "../tampering.ts";
import type { HostDriver } from "./driver.ts";

export const settings = z.object({
  attach: z.enum(["behind-router", "in-chip", "outside"]).default("behind-router").meta({
    description:
      "The host is behind the device's own router; or Assay is the router, of a host of the chip or outside it.",
  }),
  hostAlias: z.int().min(0).max(255).optional()
    .meta({ description: "Behind a router, the host to test: 0 is the controller. The chip's first when absent." }),
  fragmentation: z.boolean().default(true).meta({ description: "Whether the host supports long messages." }),
  mtu: z.int().min(32).max(0xffff).default(DEFAULT_MTU).meta({ description: "The MTU, where Assay is the router." }),
  ...BINDING_SETTINGS,
  patience,
});

export interface HostShape {
  id: Id;
  settings: z.infer<typeof settings>;
  /** `registeredAs` is the source of the host's registration, if Assay saw one. */
  facts: { registeredAs?: number };
  tools: { host: HostDriver };
  tamper: Tamper;
}

export const check = checker<HostShape, Key>(vnp);

type Condition = { applies(known: Known<HostShape>): true | string };
export const AS_ROUTER: Condition = {
  applies: ({ settings }) => settings.attach !== "behind-router" || "The device's own router stands in between.",
};
export const FRAGMENTS: Condition = {
  applies: ({ settings }) => settings.fragmentation || "The host does not support fragmentation.",
};
