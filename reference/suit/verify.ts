import { hex } from "../common/bytes.ts";
import { type Key, parseKeys } from "../common/crypto/mod.ts";
import { Rules } from "../common/rules.ts";
import { conclude, type Verification, type Verifier } from "../common/verifier.ts";
import { type Envelope, isSigned } from "./envelope.ts";
import { judgeEnvelope } from "./judge.ts";
import { envelopeFields } from "./print.ts";
import { SUIT_EDITIONS, type SuitEdition, type SuitId, suitRequirements } from "./requirements.ts";

function judgeSignature(envelope: Envelope, keys: readonly Key[], rules: Rules<SuitId>): string[] {
  const signed = isSigned(envelope, keys);
  rules.broken("suit/envelope/signature", signed === false && envelope.signatures.length > 0, { path: "wrapper" });
  return signed === undefined ? ["The signature: give the signer's key with --key."] : [];
}

/** Judges one envelope. */
export const suitVerifier: Verifier = {
  kind: "suit",
  catalogue: suitRequirements,
  editions: SUIT_EDITIONS,
  verify({ bytes }, { edition, keys = [], signature = true }): Verification {
    const rules = new Rules(suitRequirements);
    const envelope = judgeEnvelope(bytes, rules, edition as SuitEdition | undefined);
    const trusted = keys.flatMap((file) => parseKeys(file));
    return conclude(rules, {
      kind: "suit",
      edition: envelope?.edition ?? edition ?? SUIT_EDITIONS[0],
      unchecked: envelope && [...envelope.unchecked, ...signature ? judgeSignature(envelope, trusted, rules) : []],
      decoded: !envelope ? null : {
        sequenceNumber: String(envelope.sequence),
        components: envelope.components.map((id) => id.map(hex)),
        sequences: Object.keys(envelope.phases),
      },
    });
  },
  inspect: ({ bytes }, { edition }) => envelopeFields(bytes, edition as SuitEdition | undefined),
};
