import assert from "node:assert/strict";
import * as fc from "fast-check";
import { decode, encode } from "fast-png";
import jpeg from "jpeg-js";
import { bigEndian, flip, hex, utf8 } from "../common/bytes.ts";
import { unwrap } from "../common/input/unwrap.ts";
import { seededRandom } from "../common/random.ts";
import { brokenRules, quick, Vectors } from "../common/test_support.ts";
import { decodeTlv, encodeTlv } from "../weave-tlv/mod.ts";
import * as qr from "./mod.ts";

const vectors = new Vectors("messaging");
const verifier = qr.weaveQrVerifier;

const EXPECTED = {
  "qr/leading-spaces.txt": ["fail", ["encoding/version"]],
  "qr/bad-check-character.txt": ["pass", ["pairing-code/check-character"]],
};

vectors.test("each QR string gets its verdict, and gives OpenWeave's descriptor", () => {
  const rows = vectors.index.filter(({ kind }) => kind === "qr-string");
  assert.equal(rows.length, 7);
  for (const { file, values } of rows) {
    const artefact = unwrap(vectors.bytes(file), { standsAlone: () => true });
    const result = verifier.verify(artefact, {});
    assert.deepEqual([result.verdict, brokenRules(result)], EXPECTED[file] ?? ["pass", []], file);
    // OpenWeave makes up a vendor, and a date, where the string has none.
    if (result.verdict === "fail" || result.decoded.vendor === undefined) continue;
    assert.equal(hex(verifier.convert(artefact, "tlv", {})), values.openweave_descriptor_tlv, file);
  }
  for (const [descriptor, text] of [["descriptor-1", "topaz"], ["descriptor-2", "device-id"]]) {
    const fields = qr.fromDescriptor(decodeTlv(vectors.bytes(`tlv/${descriptor}.bin`)));
    assert.equal(qr.writeQr(fields), vectors.text(`qr/${text}.txt`));
  }
});

vectors.test("the check character of each pairing code is the one computed", () => {
  const codes = vectors.text("qr/pairing-codes.txt").trim().split("\n");
  assert.equal(codes.length, 64);
  assert.deepEqual(codes.map((code) => qr.withCheckCharacter(code.slice(0, -1))), codes);
});

const text = (maxLength) => fc.string({ unit: fc.constantFrom(..."09AZ%*+./: -"), minLength: 1, maxLength });
const digits = (length) => fc.uint8Array({ minLength: length, maxLength: length }).map((b) => hex(b).toUpperCase());
const anyFields = fc.record({
  vendor: fc.integer({ min: 1, max: 0xffff }),
  product: fc.integer({ min: 1, max: 0xffff }),
  revision: fc.integer({ min: 1, max: 0xffff }),
  date: fc.tuple(fc.nat(36524), fc.constantFrom(7, 10))
    .map(([day, length]) => new Date(Date.UTC(2000, 0, 1 + day)).toISOString().slice(0, length)),
  serialNumber: text(32),
  deviceId: digits(8),
  mac802154: digits(8),
  macWifi: digits(6),
  essid: text(32),
  essidSuffix: text(32),
  pairingCode: text(16),
  pairingMajor: fc.nat(0xffff),
  pairingMinor: fc.nat(0xffff),
}, { requiredKeys: ["vendor"] })
  .filter((all) => !(all.essid && all.essidSuffix) && !(all.deviceId && all.deviceId === all.mac802154));

Deno.test("Weave QR: any fields survive the string and the descriptor", async () => {
  await fc.assert(
    fc.property(anyFields, (fields) => {
      assert.deepEqual(qr.parseQr(qr.writeQr(fields)), { ...fields });
      assert.deepEqual(qr.fromDescriptor(decodeTlv(encodeTlv(qr.toDescriptor(fields)))), { ...fields });
    }),
    quick,
  );
});

Deno.test("Weave QR: damaged text never throws, and noise fails", async () => {
  await fc.assert(
    fc.property(anyFields, fc.nat(), fc.nat(255), fc.uint8Array(), (fields, at, mask, noise) => {
      const whole = utf8(qr.writeQr(fields));
      const bytes = flip(whole, at % whole.length, mask);
      JSON.stringify([verifier.verify({ bytes }, {}), verifier.inspect({ bytes }, {})]);
      assert.notEqual(verifier.verify({ bytes: noise }, {}).verdict, "pass");
    }),
    quick,
  );
});

const LABEL = "1V:FFF1$P:1$S:LAMP 1$C:07KP74$";

Deno.test("Weave QR: a drawn code is read from a PNG, a transparent PNG and a grainy JPEG", () => {
  const drawn = qr.drawPng(LABEL);
  const { width, height, data } = decode(drawn);
  const inked = Uint8Array.from({ length: 2 * data.length }, (_, i) => i % 2 ? 255 - data[i >> 1] : 0);
  const grain = seededRandom(1).bytes(4 * data.length).map((byte, i) => 40 + data[i >> 2] * 0.6 + byte % 12);
  const pictures = [
    drawn,
    encode({ width, height, data: inked, channels: 2 }),
    new Uint8Array(jpeg.encode({ width, height, data: grain }, 60).data),
  ];
  assert.deepEqual(pictures.map(qr.scanImage), [LABEL, LABEL, LABEL]);
});

Deno.test("Weave QR: a blank, damaged or oversized picture is inconclusive, with the cause", () => {
  const huge = qr.drawPng(LABEL);
  huge.set(bigEndian(1e6, 4), 16);
  const blank = encode({ width: 30, height: 30, data: new Uint8Array(900), channels: 1 });
  const cut = qr.drawPng(LABEL).subarray(0, 100);
  for (const [bytes, cause] of [[huge, /megapixels/], [blank, /No QR code/], [cut, /cannot be read/]]) {
    const { verdict, unchecked } = verifier.verify({ bytes }, {});
    assert.equal(verdict, "inconclusive");
    assert.match(unchecked[0], cause);
  }
});

Deno.test("Weave QR: the pairing code stays out of the result, and no value can add a field", () => {
  assert.doesNotMatch(JSON.stringify(verifier.verify({ bytes: utf8(LABEL) }, {})), /07KP74/);
  assert.throws(() => qr.writeQr({ serialNumber: "A$V:1" }), /would end its field/);
});
