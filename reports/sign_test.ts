import assert from "node:assert/strict";
import * as fc from "fast-check";
import { flip, utf8 } from "../reference/common/bytes.ts";
import { generateKey, keyToPem, publicKey } from "../reference/common/crypto/mod.ts";
import { seededRandom } from "../reference/common/random.ts";
import { quick } from "../reference/common/test_support.ts";
import { testHierarchy } from "../reference/common/x509/mod.ts";
import { envelop, readEnvelope, reportIn, writeEnvelope } from "./envelope.ts";
import { reportJsonSchema } from "./schema.ts";
import { keySigner, signEnvelope } from "./sign.ts";
import { sampleReport } from "./test_support.ts";
import { verifyReport } from "./verify.ts";

const random = seededRandom("reports");
const report = sampleReport(["pass", "fail"]);
const pem = (key) => utf8(keyToPem(publicKey(key)));

async function signed(...signers) {
  let envelope = envelop(report);
  for (const signer of signers) envelope = await signEnvelope(envelope, signer);
  return utf8(writeEnvelope(envelope));
}

for (const curve of ["Ed25519", "P-256", "P-384"]) {
  Deno.test(`a report signed with ${curve} verifies with that key alone, and not once any byte is changed`, async () => {
    const key = generateKey(curve, random);
    const file = await signed(keySigner(key));
    assert.deepEqual(verifyReport(file, [pem(key)]).report, JSON.parse(JSON.stringify(report)));
    assert.match(verifyReport(file, [pem(generateKey(curve, random))]).reason, /no signature by the key/);
    const places = [...file.keys()].filter((at) => at < 80 || at > file.length - 300 || at % 97 === 0);
    assert.deepEqual(places.filter((at) => verifyReport(flip(file, at), [pem(key)]).valid), []);
  });
}

Deno.test("an unsigned report does not verify", async () => {
  assert.match(verifyReport(await signed(), [pem(generateKey("Ed25519", random))]).reason, /not signed/);
});

Deno.test("a chain is trusted through its CA, and never through itself", async () => {
  const { root, intermediate, leaf } = testHierarchy({ random });
  const file = await signed(keySigner(leaf.key, leaf.chain.toReversed()));
  const time = leaf.certificate.notBefore + 1000;
  const check = (ca, options) => verifyReport(file, [utf8(ca.pem)], { time, ...options });
  assert.match(check(root).signatures[0].signer, /Test leaf/);
  assert.match(check(testHierarchy({ random }).root).reason, /not trusted/);
  assert.match(check(root, { time: time - 5000 }).reason, /is valid from/);
  assert.match(check(root, { time: Date.now(), crls: [intermediate.crl([leaf.certificate])] }).reason, /revoked/);

  const thief = generateKey("P-256", random);
  const stolen = await signed({ ...keySigner(thief), chain: leaf.chain });
  assert.equal(verifyReport(stolen, [utf8(root.pem)], { time }).valid, false);
});

Deno.test("each key that is given demands a signature, and others are shown as unchecked", async () => {
  const [lab, reviewer] = ["Ed25519", "P-256"].map((curve) => generateKey(curve, random));
  assert.match(verifyReport(await signed(keySigner(lab)), [pem(lab), pem(reviewer)]).reason, /key 2 of the 2/);
  const both = await signed(keySigner(lab), keySigner(reviewer));
  assert.deepEqual(verifyReport(both, [pem(lab), pem(reviewer)]).signatures.map(({ trusted }) => trusted), [
    true,
    true,
  ]);
  assert.deepEqual(verifyReport(both, [pem(lab)]).signatures.map(({ trusted }) => trusted), [true, false]);
});

Deno.test("a signer whose output is wrong is refused at signing", async () => {
  await assert.rejects(
    signed({ key: generateKey("Ed25519", random), sign: () => new Uint8Array(64) }),
    /no signature by the key/,
  );
});

Deno.test("unknown fields are kept, and a later format version is named", () => {
  assert.equal(reportIn(envelop({ ...report, novelty: 1 })).novelty, 1);
  assert.throws(() => reportIn(envelop({ ...report, version: 2 })), /format version 2/);
});

Deno.test("any bytes are refused as a report, with a reason", async () => {
  const key = pem(generateKey("Ed25519", random));
  await fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), fc.json().map(utf8)), (file) => {
      assert.equal(verifyReport(file, [key]).valid, false);
      assert.throws(() => readEnvelope(file), { name: "InputError" });
    }),
    quick,
  );
});

Deno.test("the published schema is the one in force", () => {
  const published = Deno.readTextFileSync(new URL("../docs/report.schema.json", import.meta.url));
  assert.deepEqual(JSON.parse(published), JSON.parse(JSON.stringify(reportJsonSchema())));
});

Deno.test("a stored report of format version 1 verifies, and opens whole", () => {
  const [file, key] = ["json", "pub.pem"].map((ending) =>
    Deno.readFileSync(new URL(`stored/version-1.${ending}`, import.meta.url))
  );
  const { predicate } = JSON.parse(new TextDecoder().decode(Uint8Array.fromBase64(readEnvelope(file).payload)));
  assert.deepEqual(verifyReport(file, [key]).report, predicate);
});
