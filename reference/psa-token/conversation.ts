/** Finds tokens, and the challenges that they answer, in a transcript. */
import { concatAll, fromHex } from "../common/bytes.ts";
import { readCbor } from "../common/cbor/read.ts";
import type { TranscriptEntry } from "../common/transcript.ts";
import { beginsToken, linesOf, tokenIn } from "../common/input/console.ts";

export interface Exchange {
  challenge?: Uint8Array;
  token: Uint8Array;
}

/** Each token of a transcript in either framing, with the challenge that went before it. */
export function exchangesIn(transcript: readonly TranscriptEntry[]): Exchange[] {
  const turns: Record<TranscriptEntry["dir"], Uint8Array[]>[] = [];
  for (const { dir, bytes } of transcript) {
    const answered = turns.length === 0 || (dir === "to-device" && turns.at(-1)!["from-device"].length > 0);
    if (answered) turns.push({ "to-device": [], "from-device": [] });
    turns.at(-1)![dir].push(bytes);
  }
  return turns.flatMap((turn) => {
    const token = tokenIn(concatAll(turn["from-device"]));
    return beginsToken(token) ? [{ token, challenge: challengeIn(concatAll(turn["to-device"])) }] : [];
  });
}

function challengeIn(request: Uint8Array): Uint8Array | undefined {
  const { item } = readCbor(request);
  if (item?.type === "bytes" && item.length === request.length) return item.value;
  const digits = linesOf(request).join(" ").match(/\b([\da-f]{2}){32,64}\b/gi)?.at(-1);
  return digits === undefined ? undefined : fromHex(digits);
}
