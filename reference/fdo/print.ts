/** Messages described for a person. */
import type { Annotation, TranscriptEntry } from "../common/transcript.ts";
import { isEncrypted, isMessageType, nameOf, schemaOf } from "./messages.ts";
import { UNJUDGED } from "./run.ts";
import { fromLink } from "./wire.ts";

/** One line for a transcript. A live test adds the plaintext of an encrypted message itself. */
export function annotate(entry: TranscriptEntry): Annotation {
  const { type, body, status } = fromLink(entry.http?.status ? "response" : "request", entry, UNJUDGED);
  if (!isMessageType(type)) {
    return { text: status && body.length === 0 ? `HTTP ${status}, empty` : "not an FDO message" };
  }
  return { text: `${nameOf(type)} ${isEncrypted(type) ? "encrypted" : schemaOf(type).annotate(body).text}` };
}
