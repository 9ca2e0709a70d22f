/** A recorded exchange: its messages in either framing, and which request each response answers (4.6). */
import { splitStream } from "../../transports/framed.ts";
import { concatAll, fromHex, hex } from "../common/bytes.ts";
import { cborFramer } from "../common/cbor/read.ts";
import { InputError } from "../common/errors.ts";
import { dumpedBytes, dumpsIn, linesOf } from "../common/input/console.ts";
import { Rules } from "../common/rules.ts";
import type { TranscriptEntry } from "../common/transcript.ts";
import type { Verification, VerifyOptions } from "../common/verifier.ts";
import { joined } from "../eat/aspects.ts";
import { isConstrained } from "../eat/profile.ts";
import type { Claims } from "./claims.ts";
import { SPEC } from "./definitions.ts";
import { type EapOptions, judgeMessage, verifyMessage } from "./judge.ts";
import { beginsResponse, type Direction, echoes, isProprietary } from "./messages.ts";
import { coreOf } from "./parcel.ts";
import { requirements } from "./requirements.ts";

interface Message {
  expected: Direction;
  bytes: Uint8Array;
}

/** Requests among which a response's own is looked for. Past them, it answers the oldest. */
const MAX_PENDING = 64;

export function verifyConversation(
  transcript: readonly TranscriptEntry[],
  options: EapOptions,
  side: VerifyOptions["side"] = "device",
): Verification {
  const claimsOf = ({ bytes, expected }: Message): Claims => {
    const { parcel } = judgeMessage(bytes, new Rules(requirements), { ...options, expected, signature: false });
    return parcel ? coreOf(parcel).claims : {};
  };
  const pending: Claims[] = [];
  const results: Verification[] = [];
  const messages = messagesIn(transcript).filter(({ bytes }) => !isProprietary(bytes));
  const constrained = side !== "device" &&
    messages.some((message) => message.expected === "response" && isConstrained(claimsOf(message).eat_profile));
  const used = new Set<string>();
  let asked = false;
  for (const message of messages) {
    const { bytes, expected } = message;
    const rules = new Rules(requirements);
    let request: Claims | undefined;
    if (expected === "request") {
      pending.push(claimsOf(message));
      asked = true;
      const { eat_nonce: nonce } = pending.at(-1)!;
      if (constrained && nonce instanceof Uint8Array) {
        rules.broken("eat/6.4/new-nonce", used.has(hex(nonce)), {
          message: "An earlier request has this nonce.",
          offset: 0,
        });
        used.add(hex(nonce));
      }
    } else {
      const seen = pending.length > 1 && claimsOf(message).eat_nonce;
      const index = pending.slice(0, MAX_PENDING).findIndex(({ eat_nonce }) => echoes(eat_nonce, seen));
      [request] = pending.splice(Math.max(index, 0), 1);
      // A recording may begin in the middle of a transaction.
      rules.broken(`${SPEC}/4.6/one-response`, asked && !request, { message: "It answers no request.", offset: 0 });
    }
    if (side === (expected === "request" ? "device" : "host")) continue;
    results.push(
      verifyMessage(bytes, rules, { ...options, expected, request: request ?? options.request, errors: true }),
    );
  }
  if (results.length === 0) throw new InputError("The transcript has no message from that side.");
  const result = joined(results);
  if (side === "host" || pending.length === 0) return result;
  const unchecked = [...result.unchecked, `The transcript has no response to ${pending.length} of its requests.`];
  return { ...result, unchecked, verdict: result.verdict === "fail" ? "fail" : "inconclusive" };
}

/** However the stream was cut. The first request shows the framing, since a message begins with a tag. */
export function messagesIn(transcript: readonly TranscriptEntry[]): Message[] {
  const typed = (transcript.find(({ dir }) => dir === "to-device") ?? transcript[0])?.bytes[0] < 0x80;
  const turns: { expected: Direction; parts: Uint8Array[] }[] = [];
  for (const { dir, bytes } of transcript) {
    const expected = dir === "to-device" ? "request" : "response";
    if (turns.at(-1)?.expected !== expected) turns.push({ expected, parts: [] });
    turns.at(-1)!.parts.push(bytes);
  }
  return turns.flatMap(({ expected, parts }) => {
    const all = concatAll(parts);
    const found = !typed
      ? [...splitStream(all, cborFramer())].map(({ bytes }) => bytes)
      : expected === "request"
      ? typedRequests(linesOf(all))
      : dumpsIn(linesOf(all), beginsResponse);
    return found.map((bytes) => ({ expected, bytes }));
  });
}

/** A line may have a command's name ahead of the hex. */
function typedRequests(lines: string[]): Uint8Array[] {
  return lines.flatMap((line) => {
    const digits = /\bd[9ab][\da-f]{4,}\b/i.exec(line)?.[0];
    return (digits && digits.length % 2 === 0 ? fromHex(digits) : dumpedBytes(line)) ?? [];
  });
}
