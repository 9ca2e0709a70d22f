import { z } from "zod";
import type { HostEntry } from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { type Id, type Key, vnp } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { checker, type Known } from "../../../engine/mod.ts";
import type { Line } from "../common/line.ts";
import { BINDING_SETTINGS, patience } from "../common/settings.ts";
import type { Tamper } from "../tampering.ts";

export const settings = z.object({ ...BINDING_SETTINGS, patience });

export interface ControllerShape {
  id: Id;
  settings: z.infer<typeof settings>;
  facts: { mtu: number; chipHosts: HostEntry[]; routesOutside: boolean };
  tools: { line: Line };
  tamper: Tamper;
}

export const check = checker<ControllerShape, Key>(vnp);

export const BETWEEN_OUTSIDERS = {
  applies: ({ facts }: Known<ControllerShape>): true | string =>
    facts.routesOutside || "The router does not route between hosts outside the chip.",
};
