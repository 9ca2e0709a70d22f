import assert from "node:assert/strict";
import * as fc from "fast-check";
import { base64url, flip, fromBase64url, utf8 } from "../bytes.ts";
import { generateKey, keyFromJwk, rsaEncrypt, rsaTestKey, symmetricKey } from "../crypto/mod.ts";
import { seededRandom } from "../random.ts";
import { quick, Vectors } from "../test_support.ts";
import { CONTENT_CIPHERS, decryptJwe, encryptCompact, encryptGeneral, readJwe, unwrapKey } from "./mod.ts";

const random = seededRandom("jwe");
const [rsa, ec, shared] = [rsaTestKey(2048), generateKey("P-256", random), symmetricKey(random.bytes(16))];
const KEYS = { "RSA1_5": rsa, "RSA-OAEP-256": rsa, "ECDH-ES+A128KW": ec, "ECDH-ES+A256KW": ec, "A128KW": shared };
const open = (jwe, key) => decryptJwe(readJwe(jwe), [key])?.plaintext;

Deno.test("JWE: every pair of algorithms goes round in each form, and no changed part is accepted", () => {
  for (const [alg, key] of Object.entries(KEYS)) {
    for (const enc of Object.keys(CONTENT_CIPHERS)) {
      const plaintext = random.bytes(random.int(1, 70));
      const jwe = encryptGeneral(plaintext, key, { alg, enc, random, beside: enc.endsWith("512") });
      assert.deepEqual(open(jwe, key), plaintext);
      assert.deepEqual(open(encryptCompact(plaintext, key, { alg, enc, random }), key), plaintext);
      const part = random.pick(["iv", "ciphertext", "tag"]);
      assert.equal(open({ ...jwe, [part]: base64url(flip(fromBase64url(jwe[part]))) }, key), undefined);
    }
  }
});

Deno.test("JWE: bad RSA padding and a key of the wrong size give a random key, not an error", () => {
  for (
    const wrapped of [new Uint8Array(256).fill(1), rsaEncrypt(rsa, "pkcs1", new Uint8Array(31)), new Uint8Array(3)]
  ) {
    const [first, second] = [0, 1].map(() => unwrapKey(wrapped, rsa, { alg: "RSA1_5" }, 32));
    assert.equal(first.length, 32);
    assert.notDeepEqual(first, second);
  }
});

Deno.test("JWE: any JSON in any member gives a reason or a refusal", async () => {
  const jwe = encryptGeneral(utf8("text"), ec, { random, beside: true });
  const name = fc.constantFrom(...Object.keys(jwe), ...Object.keys(jwe.recipients[0]));
  await fc.assert(
    fc.property(name, fc.jsonValue(), (name, value) => {
      const read = readJwe(
        name in jwe ? { ...jwe, [name]: value } : { ...jwe, recipients: [{ ...jwe.recipients[0], [name]: value }] },
      );
      assert.ok(typeof read === "string" || !decryptJwe(read, [ec]));
    }),
    quick,
  );
});

const vectors = new Vectors("tee");

vectors.test("the JWEs of RFC 7520 decrypt in every form", () => {
  for (const name of ["5_1", "5_4", "5_13"]) {
    const { input, output } = JSON.parse(vectors.text(`jose/rfc7520-${name}.json`));
    const keys = [input.key].flat().filter(({ kty }) => kty !== "oct").map(keyFromJwk);
    for (const jwe of Object.values(output)) {
      for (const key of keys) assert.deepEqual(open(jwe, key), utf8(input.plaintext), name);
    }
  }
});
