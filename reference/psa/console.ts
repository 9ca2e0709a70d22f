/** Finds a token among what a device printed. */
import { concatAll, fromHex, hex } from "../common/bytes.ts";
import { readCbor } from "../common/cbor/read.ts";
import type { TranscriptEntry } from "../common/transcript.ts";
import { DumpReader, linesOf } from "../eat/hex_dump.ts";

/** A COSE array under any tags, or a bundle. Wrong forms count too, so that they can be reported. */
export function beginsToken(bytes: Uint8Array): boolean {
  return /^(d[0-7]|d8..|d9....)*(8[3-5]|9f|980[3-5])(4.|5[8f])|^d9025a/.test(hex(bytes.subarray(0, 16)));
}

/** The first token that a console's output holds as hex. Any other bytes are left as they are. */
export function tokenIn(bytes: Uint8Array): Uint8Array {
  const binary = beginsToken(bytes) || readCbor(bytes).item?.length === bytes.length;
  return binary ? bytes : new DumpReader(beginsToken).addAll(bytes) ?? bytes;
}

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
