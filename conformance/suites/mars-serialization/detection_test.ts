import assert from "node:assert/strict";
import { fromHex } from "../../../reference/common/bytes.ts";
import { recognise } from "../../artefacts.ts";

const DIGEST = `5820${"ab".repeat(32)}`;

Deno.test("bare MARS and DPE messages are told from each other, and from other CBOR", async () => {
  const samples = {
    mars: [`830500${DIGEST}`, `840a01${DIGEST}4141`, `830b4141${DIGEST}`, "8307014141", "820103 82001820"],
    dpe: ["8200438207a0", "8200438200a0", "820fa1014400000001"],
    cbor: ["820600", "83050102", "8307016141", "8208a10102", `8200${DIGEST}`],
  };
  for (const [kind, texts] of Object.entries(samples)) {
    for (const text of texts) assert.equal((await recognise(fromHex(text), { raw: true })).kind, kind, text);
  }
});
