import { z } from "zod";
import { type Id as OflId, type Key as OflKey, ofl } from "../../../../reference/gp-ofl/requirements.ts";
import { type Id, int4, type Key } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import { checker, type Known, tester } from "../../../engine/mod.ts";
import { GATE_SETTINGS } from "../../gp-ofl/common.ts";
import { BINDING_SETTINGS } from "../../gp-vpp-network-protocol/common/settings.ts";
import type { Tamper } from "../tampering.ts";
import type { Stage } from "./driver.ts";

const OPTIONAL = ["pending", "multicast", "delete"] as const;
export type Procedure = "unicast" | typeof OPTIONAL[number];

export const settings = z.object({
  procedures: z.array(z.enum(OPTIONAL)).default([...OPTIONAL]).meta({
    description: "What the agent can do besides a unicast load.",
  }),
  jsonFixed: z.enum(["hex", "base64"]).default("hex").meta({
    description: "How JSON carries identifiers and tokens.",
    reading: true,
  }),
  ...GATE_SETTINGS,
  ...BINDING_SETTINGS,
});

export interface AgentShape {
  id: Id | OflId;
  settings: z.infer<typeof settings>;
  facts: undefined;
  tools: { stage: Stage };
  tamper: Tamper;
}

export const test = tester<AgentShape>();
export const check = checker<AgentShape, Key>(int4);
export const checkOfl = checker<AgentShape, OflKey>(ofl);

export const offering = (procedure: typeof OPTIONAL[number]): { applies(known: Known<AgentShape>): true | string } => ({
  applies: ({ settings }) => settings.procedures.includes(procedure) || `The agent has no procedure "${procedure}".`,
});
