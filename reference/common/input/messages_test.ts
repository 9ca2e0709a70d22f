import assert from "node:assert/strict";
import { lengthPrefixed } from "../../../transports/framed.ts";
import { fromHex, hex } from "../bytes.ts";
import { reframed } from "./messages.ts";

Deno.test("each direction of a transcript is joined apart, and what is unfinished comes last", () => {
  const pieces = [["to-device", "02aa"], ["from-device", "01cc05"], ["to-device", "bb01dd"]];
  const messages = reframed(pieces.map(([dir, bytes]) => ({ dir, bytes: fromHex(bytes) })), lengthPrefixed(1));
  assert.deepEqual(messages.map(({ bytes }) => hex(bytes)), ["01cc", "02aabb", "01dd", "05"]);
});
