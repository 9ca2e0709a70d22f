import type { TranscriptEntry } from "../common/transcript.ts";
import type { VerifyOptions } from "../common/verifier.ts";

export interface Turn {
  bytes: Uint8Array;
  fromTam: boolean;
  /** Whether the user asked for this side to be judged. */
  judged: boolean;
  path: string;
}

/** The messages of a transcript. Its device is the TAM's client, unless the HTTP heads show the reverse. */
export function turnsOf(transcript: readonly TranscriptEntry[], side: VerifyOptions["side"] = "device"): Turn[] {
  const client = transcript.find(({ http }) => http?.method)?.dir ?? "from-device";
  return transcript.map(({ dir, bytes, http }, index) => ({
    // The body of an HTTP error is a page for people.
    bytes: (http?.status ?? 200) >= 300 ? new Uint8Array(0) : bytes,
    fromTam: dir !== client,
    judged: side === "both" || (side === "device") === (dir === "from-device"),
    path: `messages[${index}]`,
  }));
}
