import assert from "node:assert/strict";
import { fromHex } from "../../../reference/common/bytes.ts";
import { encodeCbor } from "../../../reference/common/cbor/mod.ts";
import { SAMPLE, writeDescriptor } from "../../../reference/dpe/descriptor.ts";
import { recognise, verify } from "../../artefacts.ts";
import { makeSpecimen } from "../../engine/specimens.ts";
import { kindNamed } from "../../lookup.ts";

const DIGEST = `5820${"ab".repeat(32)}`;

Deno.test("bare MARS and DPE messages are told from each other, and from other CBOR", async () => {
  const samples = {
    mars: [
      `830500${DIGEST}`,
      `840a01${DIGEST}4141`,
      `830b4141${DIGEST}`,
      "8307014141",
      "820103 82001820",
      `8200${DIGEST}`,
      "830800f6",
    ],
    dpe: ["8200438207a0", "8200438200a0", "820fa1014400000001", "8200a1014400000001"],
    cbor: ["820600", "83050102", "8307016141", "8208a10102", "8100", "8200f5", "82034141", "8200a10102"],
  };
  for (const [kind, texts] of Object.entries(samples)) {
    for (const text of texts) assert.equal((await recognise(fromHex(text), { raw: true })).kind, kind, text);
  }
});

Deno.test("a wrong MARS or DPE message that keeps its shape fails without --as", async () => {
  const ownNames = Object.entries({ ...SAMPLE, "supports-sign": false }).map((
    [name, value],
  ) => [name, typeof value === "string" ? "example.own" : value]);
  const samples = {
    mars: [
      `840500${DIGEST}00`,
      `83051800${DIGEST}`,
      `9f0500${DIGEST}ff`,
      `830a01${DIGEST}`,
      `821800${DIGEST}`,
      `840cf540${DIGEST}`,
    ],
    dpe: [
      "8200428107",
      "820044821840a0",
      "8300438207a000",
      "821800438207a0",
      "820043820780",
      encodeCbor(writeDescriptor(Object.fromEntries(ownNames))).toHex(),
    ],
  };
  for (const [kind, texts] of Object.entries(samples)) {
    for (const text of texts) {
      const result = await verify(fromHex(text), { raw: true });
      assert.deepEqual([result.kind, result.verdict], [kind, "fail"], text);
    }
  }
});

Deno.test("no specimen of another kind in CBOR is taken for a MARS or DPE message", async () => {
  for (const name of ["cbor", "cose", "eat", "psa", "gp-eap", "teep", "suit", "fdo", "weave-cbor", "cel"]) {
    for (const specimen of await kindNamed(name).specimens()) {
      const { artefact } = await makeSpecimen(specimen);
      const scores = ["mars", "dpe"].map((kind) => kindNamed(kind).resembles(artefact));
      assert.deepEqual(scores, [0, 0], `${name}: ${specimen.name}`);
    }
  }
});
