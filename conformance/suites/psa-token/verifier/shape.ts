import { z } from "zod";
import type { Id } from "../../../../reference/psa-token/requirements.ts";
import { type DeclareTest, tester } from "../../../engine/mod.ts";
import { oneShotSetting } from "../../eat/common/challenger.ts";
import type { VerifierShape } from "../../eat/common/trials.ts";

export const FEATURES = ["mac", "x5chain", "reference-values", "relying-party"] as const;

export const settings = z.object({
  features: z.array(z.enum(FEATURES)).default([])
    .describe(
      "What the verifier supports. Assay finds mac and x5chain by trying. The others have to be claimed: " +
        "reference-values, and relying-party (it passes tokens on to a verification service).",
    ),
  oneShot: oneShotSetting,
});

export interface PsaVerifier extends VerifierShape {
  id: Id;
  settings: z.output<typeof settings>;
}

export const test: DeclareTest<PsaVerifier> = tester<PsaVerifier>();
