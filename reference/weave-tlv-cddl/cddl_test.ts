import assert from "node:assert/strict";
import * as fc from "fast-check";
import { concat, flip, fromHex, hex } from "../common/bytes.ts";
import { quick, Vectors } from "../common/test_support.ts";
import { weaveTlvVerifier } from "../weave-tlv/mod.ts";
import { anyElement, essence } from "../weave-tlv/test_support.ts";
import { cborToTlv, DEFAULT_TAGS, tlvToCbor, weaveCborVerifier as verifier } from "./mod.ts";

const vectors = new Vectors("messaging");

vectors.test("the device identity translates both ways, byte for byte", () => {
  const tlv = concat([0x15], vectors.bytes("cddl/identity-members.tlv.bin"), [0x18]);
  const cbor = concat([0xa5], vectors.bytes("cddl/identity-members.cbor.bin"));
  assert.equal(hex(weaveTlvVerifier.convert({ bytes: tlv }, "cbor", {})), hex(cbor));
  assert.equal(hex(verifier.convert({ bytes: cbor }, "tlv", {})), hex(tlv));
  assert.equal(verifier.verify({ bytes: cbor }, {}).verdict, "pass");
});

Deno.test("Weave CBOR: any element keeps its values through CBOR, with any tag numbers", async () => {
  const other = { common: 1006, implicit: 70000, context: 24000, qualified: 2 ** 40, list: 300 };
  await fc.assert(
    fc.property(anyElement(), fc.constantFrom(DEFAULT_TAGS, other), (element, tags) => {
      assert.deepEqual(essence(cborToTlv(tlvToCbor(element, tags), tags)), essence(element, true));
    }),
    quick,
  );
});

Deno.test("Weave CBOR: damaged input never throws, and input that is cut short fails", async () => {
  await fc.assert(
    fc.property(anyElement(), fc.nat(), fc.nat(255), fc.uint8Array(), (element, at, mask, noise) => {
      const whole = tlvToCbor(element);
      assert.equal(verifier.verify({ bytes: whole.subarray(0, at % whole.length) }, {}).verdict, "fail");
      for (const bytes of [noise, flip(whole, at % whole.length, mask)]) {
        JSON.stringify([verifier.verify({ bytes }, {}), verifier.inspect({ bytes }, {})]);
      }
    }),
    quick,
  );
});

Deno.test("Weave CBOR: wrong tag numbers and invalid input are refused with the cause", () => {
  const convert = (tlv, format, cborTags) =>
    weaveTlvVerifier.convert({ bytes: fromHex(tlv) }, format, { extra: { cborTags } });
  assert.equal(hex(convert("1518", "cbor-embedded", "w=1010")), "d903f2421518");
  assert.throws(() => convert("1518", "cbor-embedded"), /Tag W/);
  assert.throws(() => convert("1518", "cbor", "X=6"), /two tags with one number/);
  assert.throws(() => convert("15", "cbor"), /containers\/closed/);
});

Deno.test("Weave CBOR: more than a million items are inconclusive", () => {
  const bytes = new Uint8Array(5 + 1_000_000);
  bytes.set([0x9a, 0x00, 0x0f, 0x42, 0x40]);
  const { verdict, unchecked } = verifier.verify({ bytes }, {});
  assert.equal(verdict, "inconclusive");
  assert.match(unchecked.join(), /items/);
});
