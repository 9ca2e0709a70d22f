import { z } from "zod";
import type { Capabilities } from "../../../../reference/mars-serialization/profiles.ts";
import type { Id } from "../../../../reference/mars-serialization/requirements.ts";
import { type DeclareTest, fileSetting, tester } from "../../../engine/mod.ts";
import type { MarsDriver } from "./driver.ts";

export const settings = z.object({
  primarySeed: fileSetting("The primary seed of a test part, as bytes or hex, to recompute its keys.", {
    secret: true,
  }),
  debug: z.boolean().default(true).meta({
    description: 'Whether the first derivation parent comes from the context "dbg", or else from "prd".',
    reading: true,
  }),
});

/** Stands between the link and the reference device. */
export type Tamper = (command: Uint8Array, execute: (command: Uint8Array) => Uint8Array) => Uint8Array;

export interface DeviceShape {
  id: Id;
  settings: z.infer<typeof settings>;
  facts: Capabilities;
  tools: { mars: MarsDriver };
  tamper: Tamper;
}

export const test: DeclareTest<DeviceShape> = tester();
