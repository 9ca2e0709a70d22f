import assert from "node:assert/strict";
import * as fc from "fast-check";
import { concat, flip, fromHex, hex } from "../common/bytes.ts";
import { brokenRules, quick, Vectors } from "../common/test_support.ts";
import { canonical, decodeTlv, encodeTlv, weaveTlvVerifier as verifier } from "./mod.ts";
import { MAX_DEPTH } from "./read.ts";
import { anyElement, essence } from "./test_support.ts";

const vectors = new Vectors("messaging");

const BROKEN = {
  "tlv/two-top-level.bin": ["elements/one-top-level"],
  "tlv/duplicate-implicit-tag.bin": ["structures/unique"],
  "tlv/matter-30.bin": ["context-specific-tags/not-outermost"],
};

vectors.test("each TLV file gets its verdict, and a valid one is written back to the same bytes", () => {
  const rows = vectors.index.filter(({ spec }) => spec === "weave-tlv");
  assert.equal(rows.length, 40);
  for (const { file, expect } of rows) {
    const bytes = vectors.bytes(file);
    const result = verifier.verify({ bytes }, { extra: { implicitProfile: "11223344" } });
    assert.deepEqual(
      [result.verdict, brokenRules(result)],
      [expect === "valid" ? "pass" : "fail", BROKEN[file] ?? []],
      file,
    );
    if (expect === "valid") assert.equal(hex(encodeTlv(decodeTlv(bytes))), hex(bytes), file);
  }
});

vectors.test("TLV values and tags are the stated ones", () => {
  const read = (name) => decodeTlv(vectors.bytes(`tlv/${name}.bin`));
  const stated = {
    "04": -17n,
    "08": 40000000000n,
    10: "Tschüs",
    12: null,
    14: Math.fround(1 / 3),
    20: 17.9,
    22: -Infinity,
  };
  for (const [number, value] of Object.entries(stated)) assert.equal(read(`matter-${number}`).value, value);
  assert.deepEqual(read("matter-32").tag, { form: "common", number: 100000 });
  assert.deepEqual(read("matter-34").tag, { form: "qualified", vendor: 65521, profile: 57069, number: 2857762541 });
  assert.deepEqual(read("all-forms").tag, { form: "qualified", vendor: 0xaabb, profile: 0xccdd, number: 1 });
  assert.equal(read("descriptor-2").value.at(-1).value, 0x18b4300400000101n);
});

Deno.test("TLV: any element survives writing and reading, and its canonical form is accepted as such", async () => {
  const options = { implicitProfile: 0xfff1fff1, canonical: true };
  await fc.assert(
    fc.property(anyElement(), (element) => {
      assert.deepEqual(essence(decodeTlv(encodeTlv(element))), essence(element));
      decodeTlv(encodeTlv(canonical(element, options.implicitProfile)), options);
    }),
    quick,
  );
});

Deno.test("TLV: damaged input never throws, and input that is cut short fails", async () => {
  await fc.assert(
    fc.property(anyElement(), fc.nat(), fc.nat(255), fc.uint8Array(), (element, at, mask, noise) => {
      const whole = encodeTlv(element);
      assert.equal(verifier.verify({ bytes: whole.subarray(0, at % whole.length) }, {}).verdict, "fail");
      for (const bytes of [noise, flip(whole, at % whole.length, mask)]) {
        JSON.stringify([verifier.verify({ bytes }, {}), verifier.inspect({ bytes }, {})]);
      }
    }),
    quick,
  );
});

Deno.test("TLV: nesting past the limit is inconclusive, since the format allows it", () => {
  const nested = (depth) => ({ bytes: concat(new Uint8Array(depth).fill(0x16), new Uint8Array(depth).fill(0x18)) });
  assert.equal(verifier.verify(nested(MAX_DEPTH), {}).verdict, "pass");
  assert.equal(verifier.verify(nested(100_000), {}).verdict, "inconclusive");
});

Deno.test("TLV: a finding names its place, and an order that cannot be known is not guessed", () => {
  const [{ path, offset }] = verifier.verify({ bytes: fromHex("15 3605 14 15 2c0701ff 18 18 18") }, {}).findings;
  assert.deepEqual([path, offset], ["5[1].7", 5]);
  const mixed = { bytes: fromHex("15 940100 540100 18") };
  assert.equal(verifier.verify(mixed, { extra: { canonical: true } }).verdict, "inconclusive");
  assert.equal(verifier.verify(mixed, { extra: { canonical: true, implicitProfile: "1" } }).verdict, "fail");
});

Deno.test("TLV: the writer refuses what cannot be valid, and a byte-order mark is kept", () => {
  assert.throws(() => encodeTlv({ type: "uint", value: 256n, width: 1 }), /does not fit/);
  assert.throws(() => encodeTlv({ type: "uint", value: -1n }), /does not fit/);
  assert.throws(() => encodeTlv({ type: "structure", value: [{ type: "null", value: null }] }), /structures\/tagged/);
  assert.equal(decodeTlv(fromHex("0c04efbbbf61")).value, "\ufeffa");
});
