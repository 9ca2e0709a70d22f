import { z } from "zod";
import type { Id } from "../../../../reference/psa-token/requirements.ts";
import { oneShotSetting } from "../../eat/common/challenger.ts";
import type { VerifierShape } from "../../eat/common/trials.ts";

export const FEATURES = ["mac", "x5chain", "reference-values"] as const;

export const settings = z.object({
  features: z.array(z.enum(FEATURES)).default([])
    .describe("What the verifier supports. Assay finds mac and x5chain by trying; reference-values has to be claimed."),
  oneShot: oneShotSetting,
});

export interface PsaVerifier extends VerifierShape {
  id: Id;
  settings: z.output<typeof settings>;
}
