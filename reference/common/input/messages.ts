/** The messages of an artefact, for protocols that run over both datagrams and streams. */
import { type Framer, splitStream } from "../../../transports/framed.ts";
import { concatAll } from "../bytes.ts";
import type { Direction, TranscriptEntry } from "../transcript.ts";
import type { VerifyOptions } from "../verifier.ts";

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
      if (framer(bytes) > 0) messages.push({ ...entry, bytes });
      else unfinished.set(stream, { ...entry, bytes });
    }
  }
  return [...messages, ...unfinished.values()];
}
