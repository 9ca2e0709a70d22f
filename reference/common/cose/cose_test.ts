import { deepEqual, equal, ok, throws } from "node:assert/strict";
import * as fc from "fast-check";
import { flip, fromHex, hex, utf8 } from "../bytes.ts";
import { encodeCbor, itemOf, odd, Tagged } from "../cbor/mod.ts";
import { generateKey, parseKeys, publicKey, rsaTestKey, symmetricKey } from "../crypto/mod.ts";
import { seededRandom } from "../random.ts";
import { quick, Vectors } from "../test_support.ts";
import * as cose from "./mod.ts";

const random = seededRandom("cose");
const p256 = generateKey("P-256", random);
const secret = symmetricKey(random.bytes(32));
const payload = utf8("payload");
const keyFile = (key) => encodeCbor(cose.toCoseKey(key));
const verify = (value, keys = [p256], extra = {}) =>
  cose.coseVerifier.verify({ bytes: encodeCbor(value) }, { keys: keys.map(keyFile), extra });
const ids = ({ findings }) => [...new Set(findings.map(({ requirement }) => requirement))];

const EXPECTED = [
  [/fail-01/, "fail", "cose/2/tag"],
  [/fail-0[34]/, "fail", "cose/3.1/alg"],
  [/sign-fail-0[267]/, "fail", "cose/4.4/signature"],
  [/mac-fail-0[27]|HMac-enc-04/, "fail", "cose/6.3/mac"],
  [/enc-fail-0[26]|gcm-enc-04/, "fail", "cose/5.3/decryption"],
  [/negative-0000/, "fail", "cose/3/protected-bucket"],
  [/negative-000[23]/, "fail", "cose/3/unique-labels"],
  [/sign1-tests.sign-pass-01|mac-pass|enc-pass-0[13]/, "pass", "cose/3.1/alg-protected"],
];

const vectors = new Vectors("cose");
vectors.test("each file gets its verdict, for its stated reason", () => {
  for (const { file, key, values, expect } of vectors.index) {
    const [, verdict = "pass", requirement] = EXPECTED.find(([pattern]) => pattern.test(file)) ?? [];
    equal(verdict === "pass", expect === "valid", file);
    const bytes = vectors.bytes(file);
    const externalAad = fromHex(values.external_aad_hex ?? "");
    const result = cose.coseVerifier.verify({ bytes }, { keys: [vectors.bytes(key)], extra: { externalAad } });
    equal(result.verdict, verdict, file);
    if (verdict === "fail") {
      ok(ids(result).includes(requirement), `${file}: ${ids(result)}`);
      continue;
    }
    deepEqual(ids(result), requirement ? [requirement] : [], file);
    const message = cose.parseCose(bytes);
    equal(message.type, values.type, file);
    const opened = cose.openCose(message, parseKeys(vectors.bytes(key)), { externalAad });
    if (values.payload_hex) equal(hex(opened), values.payload_hex.toLowerCase(), file);
    if (values.structure_hex) {
      equal(hex(cose.inputOf(message, message.layers[0], opened, externalAad)), values.structure_hex.toLowerCase());
    }
  }
});

function messagesWith(algorithm) {
  const options = { alg: algorithm.id, externalAad: utf8("aad") };
  if (algorithm.kind === "signature") {
    const { type, hash } = algorithm.scheme;
    const curve = algorithm.curve ?? { sha256: "P-256", sha384: "P-384", sha512: "P-521" }[hash] ?? "Ed25519";
    const key = type.startsWith("rsa") ? rsaTestKey(2048) : generateKey(curve, random);
    return [[cose.sign1(payload, key, options), key], [cose.sign(payload, [{ key, ...options }], options), key]];
  }
  const [key, wrapping] = [algorithm.keyLength ?? 32, 24].map((length) => symmetricKey(random.bytes(length)));
  const [single, multiple] = algorithm.kind === "mac" ? [cose.mac0, cose.mac] : [cose.encrypt0, cose.encrypt];
  return [
    [single(payload, key, options), key],
    [multiple(payload, key, [{}], options), key],
    [multiple(payload, key, [{ key: wrapping }], options), wrapping],
  ];
}

Deno.test("every algorithm opens what it made, and only with the same external data", () => {
  for (const algorithm of cose.ALGORITHMS.filter(({ kind }) => kind !== "recipient")) {
    for (const [value, key] of messagesWith(algorithm)) {
      const message = cose.parseCose(encodeCbor(value));
      equal(cose.guessType(message.array), message.type);
      deepEqual(cose.openCose(message, key, { externalAad: utf8("aad"), unauthenticated: true }), payload);
      equal(cose.checkCose(message, key).status, algorithm.authenticated === false ? "unchecked" : "bad");
    }
  }
});

Deno.test("the protected bytes count as received, and their head does not", () => {
  const signed = cose.sign1(payload, p256, { protected: fromHex("a1 1801 3806") });
  equal(verify(signed).verdict, "pass");
  equal(verify(new Tagged(18, signed.value.with(0, odd.longHead(signed.value[0])))).verdict, "pass");
  deepEqual(ids(verify(new Tagged(18, signed.value.with(0, fromHex("a10126"))))), ["cose/4.4/signature"]);
});

Deno.test("each rule is reported alone", () => {
  const signed = (options) => cose.sign1(payload, p256, options);
  const cases = [
    ["2/tag", new Tagged(19, signed().value)],
    ["2/structure", new Tagged(18, signed().value.with(2, "text"))],
    ["3/protected-bucket", signed({ protected: fromHex("80") })],
    ["3/labels", signed({ unprotected: [[true, 1]] })],
    ["3/one-bucket", signed({ unprotected: [[1, -7]] })],
    ["3.1/alg", signed({ protected: [[1, undefined]] })],
    ["3.1/alg", signed({ protected: [[1, 5]] })],
    ["3.1/crit", signed({ protected: [[2, [99]], [99, 0]] })],
    ["3.1/crit", signed({ protected: [[2, [4]]] })],
    ["3.1/crit", signed({ unprotected: [[2, [1]]] })],
    ["3.1/header-types", signed({ unprotected: [[4, "kid"]] })],
    ["7.1/key-fits", cose.mac0(payload, symmetricKey(p256.x))],
    ["3.1/iv", cose.encrypt0(payload, secret, { iv: random.bytes(16) }), [secret]],
  ];
  for (const [rule, value, keys] of cases) deepEqual(ids(verify(value, keys)), [`cose/${rule}`]);
});

Deno.test("what cannot be checked is never a pass", () => {
  const other = generateKey("P-256", random);
  const twice = cose.sign(payload, [{ key: p256 }, { key: other }]);
  const detached = cose.sign1(payload, p256, { detached: true });
  equal(verify(cose.sign1(payload, p256), []).verdict, "inconclusive");
  equal(verify(cose.sign1(payload, p256, { protected: [[1, -48]] })).verdict, "inconclusive");
  equal(verify(twice).verdict, "inconclusive");
  equal(verify(twice, [p256, other]).verdict, "pass");
  equal(verify(detached).verdict, "inconclusive");
  equal(verify(detached, [p256], { detached: payload }).verdict, "pass");
});

Deno.test("a partial IV is combined with the base IV", () => {
  const baseIv = random.bytes(12);
  const value = cose.encrypt0(payload, secret, { iv: flip(baseIv), unprotected: [[5, undefined], [6, fromHex("01")]] });
  equal(verify(value, [secret]).verdict, "inconclusive");
  equal(verify(value, [secret], { baseIv }).verdict, "pass");
});

Deno.test("keys go to COSE_Key and back, alone and in a set", () => {
  const pairs = [p256, generateKey("P-521", random), generateKey("Ed25519", random), rsaTestKey(2048)];
  const keys = [...pairs, ...pairs.map(publicKey), { ...secret, kid: utf8("a"), alg: 5 }];
  for (const key of keys) deepEqual(parseKeys(keyFile(key)), [key]);
  deepEqual(parseKeys(utf8(hex(encodeCbor(keys.map(cose.toCoseKey))))), keys);
  const compressed = cose.toCoseKey(publicKey(p256)).set(-3, p256.y.at(-1) % 2 === 1);
  deepEqual(cose.keyFromCose(itemOf(compressed)), publicKey(p256));
  throws(() => parseKeys(keyFile({ ...publicKey(p256), y: flip(p256.y) })), /not a point on P-256/);
});

Deno.test("damage gives a verdict and a decoding, and no pass for a changed payload", async () => {
  const samples = [cose.mac(payload, secret, [{}]), cose.encrypt0(payload, secret), cose.sign(payload, [{ key: p256 }])]
    .map((value) => encodeCbor(value));
  const keys = [secret, publicKey(p256)].map(keyFile);
  const damaged = fc.tuple(fc.constantFrom(...samples), fc.nat(), fc.integer({ min: 1, max: 255 }))
    .map(([bytes, at, mask]) => flip(bytes, at % bytes.length, mask));
  await fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), damaged, damaged), (bytes) => {
      const { verdict } = cose.coseVerifier.verify({ bytes }, { keys });
      if (verdict === "pass") deepEqual(cose.openCose(cose.parseCose(bytes), [secret, p256]), payload);
      ok(cose.coseVerifier.inspect({ bytes }, { keys }).length > 0);
    }),
    quick,
  );
});
