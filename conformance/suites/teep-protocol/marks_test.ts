import assert from "node:assert/strict";
import { encodeCbor, mapOf } from "../../../reference/common/cbor/mod.ts";
import { sign, sign1 } from "../../../reference/common/cose/mod.ts";
import { encodeMessage, SUITES } from "../../../reference/teep-protocol/messages.ts";
import { keyOf } from "./common.ts";
import { isTeep } from "./marks.ts";

Deno.test("TEEP is known by its payload, however long the headers, and by nothing that merely holds its bytes", () => {
  const key = keyOf("tam", SUITES.p256);
  const payload = encodeMessage({ type: "Update", manifests: [new Uint8Array(300)] }, "draft-06");
  const chained = encodeCbor(sign1(payload, key, { unprotected: [[33, new Uint8Array(2000)]] }));
  for (const bytes of [payload, chained, encodeCbor(sign(payload, [{ key }]))]) assert.ok(isTeep(bytes));
  const token = encodeCbor(sign1(encodeCbor(mapOf([10, payload])), key, { unprotected: [[4, payload]] }));
  for (const bytes of [token, chained.subarray(0, 500), new Uint8Array(0)]) assert.ok(!isTeep(bytes));
});
