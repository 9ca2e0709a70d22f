/** The messages of an artefact, for protocols that run over both datagrams and streams. */
import { type Framer, splitStream } from "../../../transports/framed.ts";
import { concatAll } from "../bytes.ts";
import type { Direction, TranscriptEntry } from "../transcript.ts";
import type { VerifyOptions } from "../verifier.ts";

/** Messages that are judged of one artefact. Readers give one more, by which a verifier knows that there are too many. */
export const MAX_MESSAGES = 250_000;
export const TOO_MANY_MESSAGES = `Assay judges at most ${MAX_MESSAGES} messages of a stream; split the file.`;

/** The messages of a file that holds one stream. */
export function messagesOf(bytes: Uint8Array, framer: Framer): { offset: number; bytes: Uint8Array }[] {
  return [...splitStream(bytes, framer).take(MAX_MESSAGES + 1)];
}

/** Whether `--side` asks for the messages that go this way to be judged. */
export function isJudged(dir: Direction, { side = "device" }: VerifyOptions): boolean {
  return side === "both" || (side === "device") === (dir === "from-device");
}

/** The pieces of each stream in a transcript, joined into whole messages. What is left unfinished comes last. */
export function reframed(entries: readonly TranscriptEntry[], framer: Framer): TranscriptEntry[] {
  const unfinished = new Map<string, TranscriptEntry>();
  const messages: TranscriptEntry[] = [];
  for (const entry of entries) {
    const stream = `${entry.dir} ${entry.link ?? ""}`;
    const held = unfinished.get(stream);
    unfinished.delete(stream);
    for (const { bytes } of splitStream(held ? concatAll([held.bytes, entry.bytes]) : entry.bytes, framer)) {
      if (messages.length > MAX_MESSAGES) return messages;
      if (framer(bytes) > 0) messages.push({ ...entry, bytes });
      else unfinished.set(stream, { ...entry, bytes });
    }
  }
  return [...messages, ...unfinished.values()];
}
