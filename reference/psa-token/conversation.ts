/** Finds tokens, and the challenges that they answer, in a transcript. */
import { concatAll, fromHex, indexOf } from "../common/bytes.ts";
import { readCbor } from "../common/cbor/read.ts";
import type { TranscriptEntry } from "../common/transcript.ts";
import { beginsToken, dumpsIn, linesOf } from "../common/input/console.ts";

export interface Exchange {
  challenge?: Uint8Array;
  token: Uint8Array;
}

/** Unanswered challenges among which a token's own is looked for. */
const MAX_PENDING = 64;
/** Fewer bytes may turn up in any token by chance. */
const MIN_TELLING = 8;

/** Each token of a transcript in either framing, with the challenge that it holds, or else the one left unanswered. */
export function exchangesIn(transcript: readonly TranscriptEntry[]): Exchange[] {
  const turns: Record<TranscriptEntry["dir"], Uint8Array[]>[] = [];
  for (const { dir, bytes } of transcript) {
    const answered = turns.length === 0 || (dir === "to-device" && turns.at(-1)!["from-device"].length > 0);
    if (answered) turns.push({ "to-device": [], "from-device": [] });
    turns.at(-1)![dir].push(bytes);
  }
  let pending: Uint8Array[] = [];
  return turns.flatMap((turn) => {
    const asked = challengesIn(concatAll(turn["to-device"])).slice(-MAX_PENDING);
    pending = [...pending, ...asked].slice(-MAX_PENDING);
    const exchanges = tokensIn(concatAll(turn["from-device"]), asked.at(-1)).map((token): Exchange => {
      const index = pending.findLastIndex((one) => one.length >= MIN_TELLING && indexOf(token, one) >= 0);
      return { token, challenge: index < 0 ? undefined : pending.splice(index, 1)[0] };
    });
    const unanswered = asked.filter((challenge) => pending.includes(challenge));
    for (const exchange of exchanges.toReversed()) exchange.challenge ??= unanswered.pop();
    return exchanges;
  });
}

/** On a console, hex of a wrong size counts only where it stands alone, since a challenge may be typed in pieces. */
function challengesIn(request: Uint8Array): Uint8Array[] {
  const items = itemsIn(request, () => true).map((bytes) => ({ bytes, item: readCbor(bytes).item }));
  const binary = items.flatMap(({ bytes, item }) =>
    item?.type === "bytes" && item.length === bytes.length ? [item.value] : []
  );
  if (binary.length === items.length) return binary;
  const words = linesOf(request).flatMap((line) => line.match(/\b[\da-f]{16,}\b/gi)?.at(-1) ?? [])
    .filter(({ length }) => length % 2 === 0).map((digits) => fromHex(digits));
  return words.length === 1 ? words : words.filter(({ length }) => length >= 32);
}

function tokensIn(reply: Uint8Array, echo?: Uint8Array): Uint8Array[] {
  const isAnswer = (bytes: Uint8Array): boolean => beginsToken(bytes) || (bytes[0] >= 0x20 && bytes[0] < 0x3c);
  const binary = itemsIn(reply, isAnswer).filter(beginsToken);
  return binary.length > 0 ? binary : dumpsIn(linesOf(reply), beginsToken, echo);
}

/** Cuts bytes after each CBOR item where what follows `begins` another. Other bytes stay with the item before them. */
function itemsIn(bytes: Uint8Array, begins: (rest: Uint8Array) => boolean): Uint8Array[] {
  const items: Uint8Array[] = [];
  for (let rest = bytes; rest.length > 0; rest = rest.subarray(items.at(-1)!.length)) {
    const end = readCbor(rest).item?.length;
    items.push(end && begins(rest.subarray(end)) ? rest.subarray(0, end) : rest);
  }
  return items;
}
