import { z } from "zod";
import type { Id } from "../../../../reference/dpe/requirements.ts";
import { type DeclareTest, fileSetting, tester } from "../../../engine/mod.ts";
import { ROOT_HANDLE } from "../common.ts";
import type { ClientDriver } from "./driver.ts";
import type { Tamper } from "./faults.ts";

export const settings = z.object({
  profile: z.enum(["sample", "plain", "minimal"]).default("sample").meta({
    description:
      "In r0.6, the DPE that Assay plays: the sample profile, that without sessions, or a default context alone.",
  }),
  messageSize: z.int().min(2048).max(65535).optional().meta({
    description:
      "In r0.6, the max-message-size that the DPE announces, and that the client is held to; 65535 when absent.",
  }),
  identityKey: fileSetting("The X25519 private key of the DPE that Assay plays; the simulator's when absent.", {
    secret: true,
  }),
  rootHandle: z.string().regex(/^([\da-f]{2})+$/i, "expected hex").default(ROOT_HANDLE).meta({
    description: "In tf-m, the handle with which the client starts, in hex.",
  }),
  patience: z.int().min(10).max(10_000).default(400).meta({
    description: "Milliseconds of silence after which the client counts as waiting or done.",
  }),
});

export interface ClientShape {
  id: Id;
  settings: z.infer<typeof settings>;
  facts: { opensSession: boolean };
  tools: { client: ClientDriver };
  tamper: Tamper;
}

export const test: DeclareTest<ClientShape> = tester();
