import type { Checker } from "../common/schema/mod.ts";
import { type Envelope, readEnvelope } from "./envelope.ts";
import { hasWrongPayload } from "./processor.ts";
import type { SuitEdition, SuitId } from "./requirements.ts";

/** Judges all but the signature's value. */
export function judgeEnvelope(bytes: Uint8Array, rules: Checker<SuitId>, edition?: SuitEdition): Envelope | undefined {
  const envelope = readEnvelope(bytes, rules, edition);
  if (envelope) rules.broken("suit/envelope/payload", hasWrongPayload(envelope));
  return envelope;
}
