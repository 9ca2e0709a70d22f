import { z } from "zod";
import { KEYS } from "../../../../reference/eat/editions.ts";
import type { ClaimName } from "../../../../reference/eat/claims.ts";
import type { Id } from "../../../../reference/eat/requirements.ts";
import { oneShotSetting } from "../common/challenger.ts";
import type { VerifierShape } from "../common/trials.ts";
import type { Form } from "./maker.ts";

export const FEATURES = ["mac", "encryption", "bundles", "nested", "constrained", "debug-policy"] as const;

/** Every token has a nonce, and `profile` sets eat_profile. */
const CLAIMS = Object.keys(KEYS["draft-27"]).filter((name) => !/^eat_/.test(name)) as ClaimName[];

export const settings = z.object({
  formats: z.array(z.enum(["cbor", "json"])).min(1).optional()
    .describe("The encodings that the verifier's profile allows. Found by trying when absent."),
  tags: z.enum(["cwt", "cose", "none"]).optional()
    .describe("The tags on a CWT: 61 and COSE's, COSE's alone, or none. Found by trying when absent."),
  profile: z.string().optional().describe("The eat_profile that every token is to have, if the verifier demands one."),
  required: z.array(z.enum(CLAIMS)).default([]).describe("Claims that the verifier's profile demands of every token."),
  forbidden: z.array(z.enum([...CLAIMS, "others"])).default([])
    .describe("Claims that its profile prohibits; others stands for those that EAT does not define."),
  features: z.array(z.enum(FEATURES)).default([]).describe(
    "What the verifier supports. Assay finds mac, encryption and bundles by trying. The others have to be claimed: " +
      "nested (it verifies nested tokens), constrained (it implements that profile), and debug-policy.",
  ),
  oneShot: oneShotSetting,
});

export interface EatVerifier extends VerifierShape {
  id: Id;
  settings: z.output<typeof settings>;
  facts: { features: string[]; form: Form };
}
