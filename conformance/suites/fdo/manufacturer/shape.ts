import { z } from "zod";
import { tester } from "../../../engine/mod.ts";
import type { ServerShape } from "../common/server_tests.ts";

export const settings = z.object({
  deviceKey: z.enum(["P-256", "P-384"]).default("P-256").describe("The curve of the devices that it initialises."),
});

export interface Factory extends ServerShape {
  settings: z.infer<typeof settings>;
}

export const TYPES = [10, 12] as const;
export const test = tester<Factory>();
