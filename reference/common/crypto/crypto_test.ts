import assert from "node:assert/strict";
import * as node from "node:crypto";
import * as fc from "fast-check";
import { concat, flip, fromHex, hex, utf8 } from "../bytes.ts";
import { InputError } from "../errors.ts";
import { seededRandom } from "../random.ts";
import { quick } from "../test_support.ts";
import * as c from "./mod.ts";

const random = seededRandom("crypto");
const data = utf8("sample");
const count = (length, from = 0) => Uint8Array.from({ length }, (_, i) => from + i);
const curves = [...Object.keys(c.EC_CURVES), ...Object.keys(c.OKP_CURVES)];
const keys = [...curves.map((curve) => c.generateKey(curve, random)), c.rsaTestKey(2048)];
const [p256] = keys;

Deno.test("HKDF gives the output of RFC 5869 A.1", () => {
  assert.equal(
    hex(c.hkdf("sha256", new Uint8Array(22).fill(11), count(13), count(10, 0xf0), 42)),
    "3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf34007208d5b887185865",
  );
});

Deno.test("every hash has its stated length, and an HMAC", () => {
  for (const [name, length] of Object.entries(c.HASH_LENGTHS)) {
    assert.equal(c.hash(name, data).length, length);
    if (name !== "sm3") assert.equal(c.hmac(name, new Uint8Array(0), data).length, length);
  }
});

Deno.test("CCM gives the outputs of RFC 3610 packet 1 and SP 800-38C examples 1 and 4", () => {
  const seal = (tag, ...rest) => hex(c.aesCcm(tag).seal(...rest));
  assert.equal(
    seal(8, count(16, 0xc0), fromHex("00000003020100a0a1a2a3a4a5"), count(23, 8), count(8)),
    "588c979a61c663d2f066d0c2c0f989806d5f6b61dac38417e8d12cfdf926e0",
  );
  assert.equal(seal(4, count(16, 0x40), count(7, 0x10), count(4, 0x20), count(8)), "7162015b4dac255d");
  assert.equal(
    seal(14, count(16, 0x40), count(13, 0x10), count(32, 0x20), count(65536)),
    "69915dad1e84c6376a68c2967e4dab615ae0fd1faec44cc484828529463ccf72b4ac6bec93e8598e7f0dadbcea5b",
  );
});

Deno.test("each AEAD opens what it sealed, and nothing else", () => {
  for (const aead of [c.aesGcm, c.aesCcm(8), c.aesCcm(16), c.chaCha20Poly1305]) {
    for (const text of [new Uint8Array(0), count(40).subarray(1)]) {
      const [key, nonce] = [random.bytes(32), random.bytes(12)];
      const sealed = aead.seal(key, nonce, text, data);
      assert.deepEqual(aead.open(key, nonce, sealed, data), text);
      assert.equal(aead.open(key, nonce, sealed), undefined);
      assert.equal(aead.open(key, nonce, flip(sealed, 0), data), undefined);
      assert.equal(aead.open(key, nonce, sealed.subarray(0, 3), data), undefined);
      assert.equal(aead.open(key.subarray(1), nonce, sealed, data), undefined);
      assert.equal(aead.open(key, new Uint8Array(0), sealed, data), undefined);
    }
  }
});

Deno.test("key wrap gives the output of RFC 3394 4.1", () => {
  const key = fromHex("00112233445566778899aabbccddeeff");
  const wrapped = c.aesKeyWrap(count(16), key);
  assert.equal(hex(wrapped), "1fa68b0a8112b447aef34bd8fb5a7b829d3e862371d2cfe5");
  assert.deepEqual(c.aesKeyUnwrap(count(16), wrapped), key);
  assert.equal(c.aesKeyUnwrap(count(16), flip(wrapped)), undefined);
});

Deno.test("ECDSA gives the signature of RFC 6979 A.2.5", () => {
  const key = c.keyFromSecret("P-256", fromHex("c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721"));
  assert.equal(
    hex(c.sign(key, c.SCHEMES.ES256, data)),
    "efd48b2aacb6a8fd1140dd9cd45e81d69d2c877b56aaf991c34d0ea84eaf3716" +
      "f7cb1c942d657c41d436c7a1b6e29f65f3e900dbb9aff4064dc4ab2f843acda8",
  );
});

Deno.test("every key signs in every scheme that fits it", () => {
  const schemes = [...Object.values(c.SCHEMES), { type: "ecdsa", hash: "sha1", der: true }];
  for (const key of keys) {
    for (const scheme of schemes) {
      if (!c.fitsScheme(key, scheme)) {
        assert.throws(() => c.sign(key, scheme, data), InputError);
        assert.equal(c.verify(key, scheme, data, count(64)), false);
        continue;
      }
      const signature = c.sign(key, scheme, data);
      assert.ok(c.verify(c.publicKey(key), scheme, data, signature), `${c.describeKey(key)} ${scheme.hash}`);
      for (const bad of [flip(signature), concat(signature, [0]), new Uint8Array(signature.length)]) {
        assert.equal(c.verify(key, scheme, data, bad), false);
      }
    }
  }
});

Deno.test("both ends of ECDH agree, at full width, and only on one curve", () => {
  for (const key of keys.filter(({ type, curve }) => type === "ec" || curve === "X25519")) {
    const peer = c.generateKey(key.curve, random);
    assert.equal(c.ecdh(key, peer).length, key.x.length);
    assert.deepEqual(c.ecdh(key, c.publicKey(peer)), c.ecdh(peer, c.publicKey(key)));
  }
  assert.equal(c.ecdh(p256, keys[1]), undefined);
  assert.equal(c.ecdh(p256, { ...p256, y: flip(p256.y) }), undefined);
});

Deno.test("RSA decrypts what it encrypted, and nothing else", () => {
  const key = c.rsaTestKey(2048);
  for (const padding of ["pkcs1", "oaep-sha1", "oaep-sha256"]) {
    const ciphertext = c.rsaEncrypt(c.publicKey(key), padding, data);
    assert.deepEqual(c.rsaDecrypt(key, padding, ciphertext), data);
    assert.notDeepEqual(c.rsaDecrypt(key, padding, flip(ciphertext)), data);
    assert.equal(c.rsaDecrypt(key, padding, new Uint8Array(256)), undefined);
  }
});

Deno.test("every key survives PEM, DER, hex, base64 and JWK", () => {
  for (const key of keys.flatMap((key) => [key, c.publicKey(key)])) {
    const der = c.isPrivate(key) ? c.toPkcs8(key) : c.toSpki(key);
    const texts = [c.keyToPem(key), hex(der), der.toBase64(), JSON.stringify(c.toJwk(key))];
    for (const file of [der, ...texts.map(utf8)]) assert.deepEqual(c.parseKeys(file), [key]);
  }
});

Deno.test("reads the forms that node:crypto writes", () => {
  for (const [key, type] of [[p256, "sec1"], [c.rsaTestKey(2048), "pkcs1"]]) {
    const theirs = node.createPrivateKey({ key: c.toJwk(key), format: "jwk" });
    assert.deepEqual(c.parseKeys(utf8(theirs.export({ type, format: "pem" }))), [key]);
    const locked = utf8(theirs.export({ type: "pkcs8", format: "pem", cipher: "aes-256-cbc", passphrase: "pässword" }));
    assert.deepEqual(c.parseKeys(locked, { passphrase: "pässword" }), [key]);
    assert.throws(() => c.parseKeys(locked), /give its passphrase/);
    assert.throws(() => c.parseKeys(locked, { passphrase: "wrong" }), /does not open/);
  }
});

Deno.test("reads key files as editors and shells leave them", () => {
  const key = c.publicKey(p256);
  const pem = c.keyToPem(key);
  const files = [
    utf8(`\ufeffSubject: é\r\n${c.toPem("EC PARAMETERS", count(10))}${pem.replaceAll("\n", "\r\n")}trailer`),
    utf8(pem.replaceAll("\n", "\\n")),
    concat([0xe9], utf8(pem)),
    new Uint8Array(Buffer.from(`\ufeff${pem}`, "utf16le")),
    utf8(JSON.stringify({ keys: [{ kty: "other" }, c.toJwk(key)] })),
    utf8(hex(c.pointOf(key)).replace(/../g, "0x$&, ")),
  ];
  for (const file of files) assert.deepEqual(c.parseKeys(file), [key]);
  assert.equal(c.parseKeys(utf8(pem + pem)).length, 2);
  assert.deepEqual(c.parseKeys(utf8(`${hex(count(32))}\n`)), [c.symmetricKey(count(32))]);
});

Deno.test("says what is wrong with a key file", () => {
  const pem = c.keyToPem(c.publicKey(p256));
  const cases = [
    [" \n", /empty/],
    [pem.slice(0, 80), /no END line/],
    [pem.replace("MF", "M!"), /not base64/],
    [c.toPem("PUBLIC KEY", flip(c.toSpki(p256))), /not a point on P-256/],
    [c.toPem("X509 CRL", data), /only X509 CRL/],
    [hex(c.toSpki(p256).subarray(0, 50)), /declares 89 bytes/],
    ['{"kty": "EC", "crv": "P-256"}', /needs "x"/],
    [JSON.stringify({ ...c.toJwk(p256), d: "AQ" }), /does not belong/],
    ["{", /not valid JSON/],
    ["ssh-ed25519 AAAA", /SSH key/],
    ["hello, world!", /is not PEM/],
  ];
  for (const [text, message] of cases) assert.throws(() => c.parseKeys(utf8(text)), { name: "InputError", message });
});

Deno.test("a damaged key file gives keys or an InputError", async () => {
  const files = [c.toPkcs8(p256), c.toSpki(c.rsaTestKey(2048)), utf8(JSON.stringify(c.toJwk(p256)))];
  const damaged = fc.tuple(fc.constantFrom(...files), fc.nat(), fc.integer({ min: 1, max: 255 }))
    .map(([file, at, mask]) => flip(file, at % file.length, mask));
  await fc.assert(
    fc.property(fc.oneof(damaged, fc.uint8Array()), (file) => {
      try {
        return c.parseKeys(file).length > 0;
      } catch (error) {
        return error instanceof InputError;
      }
    }),
    quick,
  );
});
