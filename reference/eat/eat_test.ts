import { deepEqual, equal, ok, throws } from "node:assert/strict";
import * as fc from "fast-check";
import { flip, hex, utf8 } from "../common/bytes.ts";
import { encodeCbor } from "../common/cbor/mod.ts";
import { encrypt0, sign, sign1 } from "../common/cose/mod.ts";
import { generateKey, symmetricKey } from "../common/crypto/mod.ts";
import { seededRandom } from "../common/random.ts";
import { quick } from "../common/test_support.ts";
import { testHierarchy } from "../common/x509/mod.ts";
import { digestOf, encodeClaims, makeBundle, makeToken, nest, sampleClaims } from "./attester.ts";
import { verifyEat } from "./mod.ts";
import { eatVerifier } from "./verify.ts";

const random = seededRandom("eat");
const key = symmetricKey(random.bytes(32));
const other = symmetricKey(random.bytes(32));
const FORMATS = ["cbor", "json"];
const holding = (part, format = "cbor") => makeToken({ submods: new Map([["part", part]]) }, key, format);
const ids = ({ findings }) => findings.map(({ requirement }) => requirement);

Deno.test("any of the claims come back as they were sent, in both encodings", async () => {
  for (const format of FORMATS) {
    const entries = Object.entries(sampleClaims(random, format));
    await fc.assert(
      fc.property(
        fc.subarray(entries),
        fc.string({ unit: "grapheme" }),
        fc.bigInt(2n ** 53n, 2n ** 64n - 1n),
        (some, swname, uptime) => {
          const claims = { ...Object.fromEntries(some), swname, uptime };
          deepEqual(verifyEat(makeToken(claims, key, format), { key }).claims, claims);
        },
      ),
      { ...quick, numRuns: quick.numRuns / 2 },
    );
  }
});

Deno.test("a nested token without its key is not checked, and is not blamed", () => {
  const bytes = holding(makeToken({}, other));
  const result = verifyEat(bytes, { key });
  deepEqual([result.verdict, result.aspects.signature, result.findings], ["inconclusive", "not checked", []]);
  equal(verifyEat(bytes, { key: [key, other] }).verdict, "pass");
});

Deno.test("a certificate from an unknown CA fails a token, and leaves a nested one unchecked", () => {
  const { root, leaf } = testHierarchy({ random });
  const certified = makeToken({}, leaf.key, "cbor", { protected: [[33, leaf.ders]] });
  deepEqual(ids(verifyEat(certified, { key })), ["x509/6.1/anchor"]);
  equal(verifyEat(holding(certified), { key }).verdict, "inconclusive");
  equal(verifyEat(holding(certified), { key: [key, root.pem] }).verdict, "pass");
});

Deno.test("a finding inside decoded text points at that text in the file", () => {
  const selector = nest(makeToken({ swname: 7 }, key, "json"), "cbor");
  const bytes = holding(selector);
  const [{ path, offset, length }] = verifyEat(bytes, { key }).findings;
  equal(path, "claims.submods.part.claims.swname");
  deepEqual(bytes.subarray(offset, offset + length), encodeCbor(selector));
});

Deno.test("editions: the RFC opens intuse, and draft-19 has other keys", () => {
  const token = makeToken({ intuse: 6 }, key);
  deepEqual([verifyEat(token, { key }).edition, verifyEat(token, { key }).verdict], ["rfc9711", "pass"]);
  deepEqual(ids(verifyEat(token, { key, edition: "draft-27" })), ["eat/4.3.3/intuse"]);
  const old = makeToken(encodeClaims(sampleClaims(random), "cbor", "draft-19"), key);
  deepEqual([verifyEat(old, { key, edition: "draft-19" }).verdict, verifyEat(old, { key }).verdict], ["pass", "fail"]);
});

Deno.test("an expected nonce is bytes, hex or a JWT's text", () => {
  const nonce = random.bytes(8);
  const freshness = (bytes, nonce) => verifyEat(bytes, { key, nonce }).aspects.freshness;
  equal(freshness(makeToken({ eat_nonce: nonce }, key), hex(nonce)), "good");
  equal(freshness(makeToken({ eat_nonce: "some text" }, key, "json"), "some text"), "good");
  equal(freshness(makeToken({ eat_nonce: "some text" }, key, "json"), "some test"), "bad");
  equal(freshness(makeToken({}, key), nonce), "bad");
});

Deno.test("a profile with a misspelt member is an error, not a looser profile", () => {
  throws(
    () => verifyEat(makeToken({}, key), { profile: utf8('{"algorithm": []}') }),
    /"algorithm" that is not defined/,
  );
});

Deno.test("damage never passes with other claims, and always gets a verdict and a decoding", async () => {
  const samples = FORMATS.flatMap((format) => {
    const set = encodeClaims({ swname: "detached" }, format);
    const nested = FORMATS.map((inner) => holding(nest(makeToken({ swname: "nested" }, key, inner), format), format));
    const bundle = makeBundle(holding(digestOf(set, format), format), { part: set }, format);
    const claims = sampleClaims(random, format);
    return [...nested, bundle, makeToken(claims, key, format), encodeClaims(claims, format)];
  });
  const damaged = fc.tuple(fc.constantFrom(...samples), fc.nat(), fc.integer({ min: 1, max: 255 }));
  await fc.assert(
    fc.property(
      fc.oneof({ arbitrary: damaged, weight: 5 }, fc.tuple(fc.uint8Array({ minLength: 1 }), fc.nat(), fc.nat(0))),
      ([sample, at, mask]) => {
        const bytes = flip(sample, at % sample.length, mask);
        const result = verifyEat(bytes, { key });
        if (result.verdict === "pass") deepEqual(result.claims, verifyEat(sample, { key }).claims);
        else ok(result.findings.length + result.unchecked.length > 0);
        ok(JSON.stringify(result.decoded) && eatVerifier.inspect({ bytes }, {}).length > 0);
      },
    ),
    { ...quick, numRuns: 2 * quick.numRuns },
  );
});

Deno.test("a CoSWID in JSON is read in either base 64 alphabet", () => {
  const verdicts = (kind) =>
    [{ alphabet: "base64" }, { alphabet: "base64url", omitPadding: true }].map((form) => {
      const body = encodeCbor(new Map([[0, Uint8Array.of(255, 254, 251, 255, 254)], [kind, new Map()]])).toBase64(form);
      return ids(verifyEat(makeToken({ manifests: [{ format: 258, body }] }, key, "json"), { key }));
    });
  deepEqual(verdicts(6), [[], []]);
  deepEqual(verdicts(3), [["eat/4.2.15/payload-coswid"], ["eat/4.2.15/payload-coswid"]]);
});

Deno.test("each signature of a Sign is held to its own key, and to the profile", () => {
  const [a, b] = ["P-256", "Ed25519"].map((curve) => ({ ...generateKey(curve, random), kid: utf8(curve) }));
  const by = (key, kid = key.kid) => ({ key, unprotected: [[4, kid]] });
  const signed = (...signers) => encodeCbor(sign(encodeClaims({}), signers));
  const verdict = (bytes, options) => verifyEat(bytes, { key: [a, b], ...options }).verdict;
  equal(verdict(signed(by(a), by(b))), "pass");
  equal(verdict(signed(by(a), by(b)), { key: a }), "inconclusive");
  equal(verdict(flip(signed(by(a), by(b)))), "fail");
  equal(verdict(signed(by(a), by(a, b.kid))), "fail");
  equal(verdict(signed(by(a), by(b)), { profile: { algorithms: ["ES256"] } }), "fail");
});

Deno.test("a token of two layers is not blamed for the key that the user left out", () => {
  const signer = generateKey("P-256", random);
  const bytes = encodeCbor(encrypt0(encodeCbor(sign1(encodeClaims({}), signer)), key, { random }));
  const verdicts = [[key, signer], key, signer, [other, signer]].map((key) => verifyEat(bytes, { key }).verdict);
  deepEqual(verdicts, ["pass", "inconclusive", "inconclusive", "fail"]);
  equal(verifyEat(bytes, { signature: false, nonce: random.bytes(8) }).verdict, "inconclusive");
});
