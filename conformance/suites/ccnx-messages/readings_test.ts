import assert from "node:assert/strict";
import { writePacket } from "../../../reference/ccnx-messages/messages.ts";
import { verdicts } from "../../engine/simulator_support.ts";
import { suite } from "./forwarder/suite.ts";

Deno.test("ccnx.forwarder: a wrong cache is caught though it keeps only what has an ExpiryTime", async () => {
  const choosy = {
    incoming({ type, expiry, bytes, body }) {
      // The header of a cache time that has passed, before the same message.
      const header = writePacket({ type: "object", cacheTime: 1 }).subarray(4, bytes.length - body.length);
      return type === "object" && !expiry ? Uint8Array.of(...bytes.subarray(0, 4), ...header, ...body) : undefined;
    },
  };
  for (const [rule, test] of [["match", /cache\/match/], ["hash", /cache\/hash/], ["key-hash", /borrowed/]]) {
    assert.deepEqual(await verdicts(suite, test, choosy, { waive: [`rfc8569/2.4.3/${rule}`] }), ["fail"], rule);
  }
});
