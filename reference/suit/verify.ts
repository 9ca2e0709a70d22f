import { hex } from "../common/bytes.ts";
import { type Key, parseKeys } from "../common/crypto/mod.ts";
import { Rules } from "../common/rules.ts";
import type { Checker } from "../common/schema/mod.ts";
import { conclude, type Field, type Verification, type Verifier } from "../common/verifier.ts";
import { commandField } from "./commands.ts";
import { componentName, type Envelope, isSigned, Outline, readEnvelope } from "./envelope.ts";
import { hasWrongPayload } from "./processor.ts";
import { SUIT_EDITIONS, type SuitEdition, type SuitId, suitRequirements } from "./requirements.ts";

/** Judges all but the signature's value. */
export function judgeEnvelope(bytes: Uint8Array, rules: Checker<SuitId>, edition?: SuitEdition): Envelope | undefined {
  const envelope = readEnvelope(bytes, rules, edition);
  if (envelope) rules.broken("suit/envelope/payload", hasWrongPayload(envelope));
  return envelope;
}

function judgeSignature(envelope: Envelope, keys: readonly Key[], rules: Rules<SuitId>): string[] {
  const signed = isSigned(envelope, keys);
  rules.broken("suit/envelope/signature", signed === false && envelope.signatures.length > 0, { path: "wrapper" });
  return signed === undefined ? ["The signature: give the signer's key with --key."] : [];
}

export function envelopeFields(bytes: Uint8Array, edition?: SuitEdition): Field[] {
  const envelope = readEnvelope(bytes, new Rules(suitRequirements), edition);
  if (!envelope) return Outline.fields(bytes, "envelope");
  const sequences = Object.entries({ shared: envelope.shared, ...envelope.phases });
  return [
    { name: "edition", value: envelope.edition },
    { name: "sequence number", value: String(envelope.sequence) },
    ...envelope.components.map((id) => ({ name: "component", value: componentName(id) })),
    ...envelope.dependencies.map(({ value }) => ({ name: "dependency", value: hex(value) })),
    ...envelope.signatures.map(({ type }) => ({ name: "authentication", value: `COSE_${type}` })),
    ...sequences.map(([name, commands]): Field =>
      commands === "severed" ? { name, value: commands } : { name, children: commands.map(commandField) }
    ),
    ...[...envelope.payloads].filter(([uri]) => !/^#(\d|1\d|2[0-4])$/.test(uri))
      .map(([uri, { length }]) => ({ name: "payload", value: `${JSON.stringify(uri)}, ${length} bytes` })),
  ];
}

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
