import assert from "node:assert/strict";
import { lengthPrefixed } from "../../../transports/framed.ts";
import { fromHex, hex } from "../bytes.ts";
import { MAX_MESSAGES, messagesOf, reframed } from "./messages.ts";

Deno.test("each direction of a transcript is joined apart, and what is unfinished comes last", () => {
  const pieces = [["to-device", "02aa"], ["from-device", "01cc05"], ["to-device", "bb01dd"]];
  const messages = reframed(pieces.map(([dir, bytes]) => ({ dir, bytes: fromHex(bytes) })), lengthPrefixed(1));
  assert.deepEqual(messages.map(({ bytes }) => hex(bytes)), ["01cc", "02aabb", "01dd", "05"]);
});

Deno.test("a flood of empty messages is cut off just past the limit", () => {
  const bytes = new Uint8Array(2 * MAX_MESSAGES);
  assert.equal(messagesOf(bytes, lengthPrefixed(1)).length, MAX_MESSAGES + 1);
  assert.equal(reframed([{ dir: "to-device", bytes }], lengthPrefixed(1)).length, MAX_MESSAGES + 1);
});
