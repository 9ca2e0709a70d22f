/** For verifiers of protocols in which commands and responses take turns. */
import type { Framer } from "../../transports/framed.ts";
import { concat } from "./bytes.ts";
import type { Rules } from "./rules.ts";
import type { TranscriptEntry } from "./transcript.ts";

export interface Turn {
  isCommand: boolean;
  bytes: Uint8Array;
}

/** Pieces are joined up to this size, which keeps a hostile recording from taking quadratic time. */
const MAX_JOINED_BYTES = 1 << 17;

/** A recording's messages, with the pieces of each joined. */
export function turnsOf(transcript: readonly TranscriptEntry[], framer: Framer): Turn[] {
  const turns: Turn[] = [];
  for (const { dir, bytes } of transcript) {
    const [last, isCommand] = [turns.at(-1), dir === "to-device"];
    const unfinished = last?.isCommand === isCommand && last.bytes.length < MAX_JOINED_BYTES && !framer(last.bytes);
    if (unfinished) last.bytes = concat(last.bytes, bytes);
    else turns.push({ isCommand, bytes });
  }
  return turns;
}

/** Reports for one side, at the path that `where` gives, or not at all where that side is not judged. */
export function sideOf<Id extends string>(
  rules: Rules<Id>,
  judged: boolean,
  where: () => string,
): Pick<Rules<Id>, "broken"> {
  return {
    broken: (id, condition, why) =>
      judged && rules.broken(id, condition, () => {
        const detail = typeof why === "function" ? why() : why;
        return { ...typeof detail === "string" ? { message: detail } : detail, path: where() };
      }),
  };
}
