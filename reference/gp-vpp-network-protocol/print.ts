/** Packets described for a person. */
import type { Annotation, TranscriptEntry } from "../common/transcript.ts";
import { Conversation } from "./conversation.ts";
import type { Binding } from "./packet.ts";

/** Words the packets of one test, link by link. */
export function annotator(binding: Binding): (entry: TranscriptEntry) => Annotation {
  const conversations = new Map<string | undefined, Conversation>();
  return ({ link, bytes }) => ({
    text: conversations.getOrInsertComputed(link, () => new Conversation(binding)).hear(bytes).text,
  });
}
