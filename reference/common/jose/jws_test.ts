import assert from "node:assert/strict";
import * as fc from "fast-check";
import { base64url, fromBase64url, utf8 } from "../bytes.ts";
import { generateKey, publicKey, rsaTestKey, symmetricKey, toJwk, toSpki } from "../crypto/mod.ts";
import { seededRandom } from "../random.ts";
import { Rules } from "../rules.ts";
import { quick } from "../test_support.ts";
import { jwsRequirements, readJws, signCompact, signerOf, signFlattened, signGeneral, verifyJws } from "./mod.ts";

const random = seededRandom("jws");
const payload = utf8('{"a":1}');
const key = generateKey("P-256", random);

function broken(input, keys = [key]) {
  const rules = new Rules(jwsRequirements);
  const jws = readJws(input, rules);
  if (jws && !rules.failed) verifyJws(jws, keys, rules);
  return rules.findings.map(({ requirement }) => requirement);
}

Deno.test("every algorithm signs in every form", () => {
  const keys = ["P-384", "P-521", "Ed25519"].map((curve) => [generateKey(curve, random)]);
  for (const [key, alg] of [...keys, [rsaTestKey(2048)], [rsaTestKey(2048), "PS384"], [symmetricKey(payload)]]) {
    const flattened = signFlattened(payload, key, { alg, header: { kid: "k" } });
    const general = signGeneral(payload, [{ key: rsaTestKey(2048, "b") }, { key, alg }]);
    for (const form of [signCompact(payload, key, { alg }), flattened, JSON.stringify(flattened), general]) {
      assert.deepEqual(broken(form, [key]), []);
      assert.deepEqual(broken(form), ["jws/5.2/signature"]);
      assert.deepEqual(readJws(form, new Rules(jwsRequirements)).payload, payload);
    }
  }
});

Deno.test("WebCrypto verifies what is signed", async () => {
  const [head, body, signature] = signCompact(payload, key).split(".");
  const algorithm = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
  const theirs = await crypto.subtle.importKey("jwk", toJwk(publicKey(key)), algorithm, false, ["verify"]);
  assert.ok(await crypto.subtle.verify(algorithm, theirs, fromBase64url(signature), utf8(`${head}.${body}`)));
});

Deno.test("each rule has a JWS that breaks it alone", () => {
  const cases = {
    "jws/7/serialization": "a.b",
    "jws/2/base64url": `${signCompact(payload, key)}==`,
    "jws/4/header": signCompact(payload, key, { protected: "[]" }),
    "jws/4/unique-names": signCompact(payload, key, { protected: '{"alg":"none","\\u0061lg":"ES256"}' }),
    "jws/4.1.1/alg": `${base64url(utf8('{"alg":"none"}'))}.${base64url(payload)}.`,
    "jws/4.1.11/crit": signCompact(payload, key, { protected: { crit: ["x"], x: 1 } }),
    "jws/5.2/signature": signCompact(payload, symmetricKey(toSpki(key))),
  };
  assert.deepEqual(Object.keys(cases), [...jwsRequirements.keys()]);
  for (const [id, input] of Object.entries(cases)) assert.deepEqual(broken(input), [id]);
});

Deno.test("a key is used only with its own curve's algorithm", () => {
  const jws = readJws(signCompact(payload, key, { alg: "ES384" }), new Rules(jwsRequirements));
  assert.equal(signerOf(jws, [key]), undefined);
});

Deno.test("any text or JSON gives a finding, never a crash", async () => {
  const good = signFlattened(payload, key);
  const changed = fc.tuple(fc.constantFrom("payload", "protected", "signature", "signatures"), fc.jsonValue())
    .map(([name, value]) => ({ ...good, [name]: value }));
  await fc.assert(fc.property(fc.oneof(fc.string(), fc.json(), changed), (input) => broken(input).length > 0), quick);
});
