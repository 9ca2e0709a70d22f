import assert from "node:assert/strict";
import * as fc from "fast-check";
import { flip } from "../common/bytes.ts";
import { seededRandom } from "../common/random.ts";
import { quick } from "../common/test_support.ts";
import { decode } from "./asn1.ts";
import { seal, unseal } from "./egcm.ts";
import { makeImage, readImage, writeImage } from "./image.ts";
import { certify, CURVES, moduleKeys, selfSigned, testPki } from "./pki.ts";
import { DEFAULT_READINGS, OTHER_READINGS } from "./readings.ts";
import { writeStatus } from "./status.ts";
import { damaged, NAMES, valuesOf, workshop } from "./test_support.ts";
import { Extensions, TrshCredentials, UnboundImage } from "./messages.ts";
import { imageVerifier } from "./verify_image.ts";
import { tokenVerifier } from "./verify.ts";

const random = seededRandom("codec");
const bytes = (maxLength) => fc.uint8Array({ maxLength, size: "max" });

Deno.test("eGCM opens what it seals under either set of readings, and notices any changed bit", async () => {
  const readings = fc.constantFrom(DEFAULT_READINGS, OTHER_READINGS);
  await fc.assert(
    fc.property(bytes(700), fc.constantFrom(16, 32), readings, fc.nat(), (text, size, readings, at) => {
      const triple = { key: random.bytes(size), iv: random.bytes(16), eiv: random.bytes(16) };
      const block = seal(triple, text, readings);
      const { plaintext, authentic } = unseal(triple, block, readings);
      assert.deepEqual([plaintext.subarray(0, text.length), authentic], [text, true]);
      if (text.length > 0) {
        assert.ok(!unseal(triple, { ...block, aM: flip(block.aM, at % block.aM.length) }, readings).authentic);
      }
    }),
    quick,
  );
});

Deno.test("values of the module and image files come back as they were written", async () => {
  await fc.assert(
    fc.property(bytes(300), fc.integer({ min: 1, max: 9 }), fc.boolean(), (firmware, blocks, bigEndian) => {
      const image = makeImage(firmware, { ...NAMES, segmentBytes: 16 * blocks, encryptionType: blocks % 2 }, random);
      const key = random.bytes(32);
      const file = writeImage(image, key, random, { bigEndian });
      assert.deepEqual(readImage(file, key), image);
      assert.deepEqual(UnboundImage.encode(decode(UnboundImage, file).value), file);
      assert.throws(() => readImage(file, flip(key)), /transport key/);
    }),
    { ...quick, numRuns: quick.numRuns / 4 },
  );
  await fc.assert(
    fc.property(
      valuesOf(Extensions),
      (value) => assert.deepEqual(decode(Extensions, Extensions.encode(value), assert.fail).value, value),
    ),
    quick,
  );
});

Deno.test("a chip on each of the five curves loads an image", () => {
  for (const curve of CURVES) {
    const { loader, bind, load } = workshop(curve);
    assert.ok(load(bind(makeImage(random.bytes(600), NAMES, random))), curve);
    assert.equal(loader.chip.firmwares.length, 1);
  }
});

Deno.test("a chip loads an image from a server whose own issuer is on another curve", () => {
  const root = selfSigned("ci", "brainpoolP256r1", random, { ownIssuer: true });
  const ids = certify("ids", root, random);
  const server = { ...moduleKeys(ids, random), status: writeStatus(root, ids.certificate, Date.UTC(2026, 0)) };
  const { loader, bind, load } = workshop("P-256", server);
  loader.chip.config.serverIssuers.push(root.certificate);
  assert.ok(load(bind(makeImage(random.bytes(32), NAMES, random))));
});

Deno.test("damaged credentials and binders get a verdict, and never crash the chip", async () => {
  const { loader, bind, hello, credentials } = workshop();
  const { doOperate } = bind(makeImage(random.bytes(32), NAMES, random));
  const sessions = [...loader.chip.sessions];
  const token = decode(TrshCredentials, credentials()).value.aOFLToken.tbsToken.bytes;
  const samples = [doOperate, hello, credentials(), token, testPki().chip.certificate.bytes];
  await fc.assert(
    fc.property(fc.oneof(bytes(40), ...samples.map(damaged)), (bytes) => {
      for (const verifier of [tokenVerifier, imageVerifier]) {
        JSON.stringify([verifier.verify({ bytes }, {}), verifier.inspect({ bytes }, {})]);
      }
      loader.chip.sessions = [...sessions];
      loader.registry.IDS_CREDENTIALS_PARAMETER.write(bytes);
      for (const name of ["DO_OPERATE", "CHANGE_SEGMENT", "LOAD_SEGMENT"]) loader.command(name, bytes);
      assert.deepEqual(loader.chip.firmwares, []);
    }),
    quick,
  );
});
