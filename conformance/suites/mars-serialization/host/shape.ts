import { z } from "zod";
import { PROFILE_NAMES } from "../../../../reference/mars-serialization/profiles.ts";
import type { Id } from "../../../../reference/mars-serialization/requirements.ts";
import { type DeclareTest, type Rewrite, tester } from "../../../engine/mod.ts";
import type { HostDriver } from "./driver.ts";

export const settings = z.object({
  profile: z.enum(PROFILE_NAMES).default("sha2").meta({ description: "The profile of the MARS that Assay plays." }),
  patience: z.int().min(10).max(10_000).default(400).meta({
    description: "Milliseconds of silence after which the host counts as waiting or done.",
  }),
});

export interface HostShape {
  id: Id;
  settings: z.infer<typeof settings>;
  facts: { readsRegister: boolean };
  tools: { host: HostDriver };
  tamper: { outgoing?: Rewrite; careless?: boolean };
}

export const test: DeclareTest<HostShape> = tester();
