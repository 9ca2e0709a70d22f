import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import * as fc from "fast-check";
import { concat, flip, utf8 } from "../bytes.ts";
import { generateKey, publicKey, rsaTestKey, sameKey, SCHEMES, toPem } from "../crypto/mod.ts";
import { seededRandom } from "../random.ts";
import { Rules } from "../rules.ts";
import { quick, Vectors } from "../test_support.ts";
import * as x from "./mod.ts";

const random = seededRandom("x509");
const time = Date.UTC(2026, 0, 1);
const { root, intermediate, leaf } = x.testHierarchy({ random });

function broken(ders, options) {
  const rules = new Rules(x.x509Requirements);
  const chain = ders.map((bytes) => x.judgeCertificate(bytes, rules));
  if (chain.every(Boolean)) x.validatePath(chain, rules, { time, ...options });
  return [...new Set(rules.findings.map(({ requirement }) => requirement))];
}

Deno.test("a hierarchy on any kind of key is valid under its own root only", () => {
  for (const keys of ["P-256", "P-384", "P-521", "brainpoolP256r1", "brainpoolP384r1", "Ed25519", "RSA-2048"]) {
    const made = x.testHierarchy({ random, keys });
    for (const anchor of [made.root.certificate, publicKey(made.root.key)]) {
      assert.deepEqual(broken(made.leaf.ders, { anchors: [anchor] }), [], keys);
      assert.deepEqual(broken(made.leaf.ders.slice(0, 2), { anchors: [anchor] }), [], keys);
    }
    assert.deepEqual(broken(made.leaf.ders, { anchors: [root.certificate] }), ["x509/6.1/anchor"]);
  }
  assert.deepEqual(broken(leaf.ders, { anchors: [] }), ["x509/6.1/anchor"]);
  assert.deepEqual(broken([], {}), ["x509/6.1/anchor"]);
});

Deno.test("each wrong path breaks its rule and no other", () => {
  const { root, paths } = x.wrongPaths({ random });
  assert.equal(paths.length, x.x509Requirements.size);
  for (const { requirement, chain, crls } of paths) {
    assert.deepEqual(broken(chain, { anchors: [root.certificate], crls }), [requirement]);
  }
});

Deno.test("a trusted certificate at the end of a chain vouches for nothing that it did not sign", () => {
  const other = x.testHierarchy({ random });
  const chain = [...other.leaf.ders.slice(0, 2), root.certificate.bytes];
  assert.deepEqual(broken(chain, { anchors: [root.certificate] }), ["x509/6.1.3/signature"]);
});

Deno.test("revocation lists cover intermediates, and go stale", () => {
  const anchors = [root.certificate];
  assert.deepEqual(broken(leaf.ders, { anchors, crls: [root.crl(), intermediate.crl()] }), []);
  const crls = [root.crl([intermediate.certificate])];
  assert.deepEqual(broken(leaf.ders, { anchors, crls }), ["x509/6.1.3/not-revoked"]);
  assert.deepEqual(broken(leaf.ders.slice(0, 2), { anchors: [root.key], crls }), ["x509/6.1.3/not-revoked"]);
  assert.deepEqual(broken(leaf.ders, { anchors, crls: [root.crl([], { nextUpdate: time - 1000 })] }), [
    "x509/6.3.3/crl",
  ]);
});

Deno.test("node:crypto reads and verifies what is issued", () => {
  const extensions = [x.extension.altNames("DNS:a.test", "IP:127.0.0.1")];
  const { certificate } = root.issue(leaf.key, { subject: { C: "DE", CN: "é" }, extensions });
  const theirs = new X509Certificate(Buffer.from(certificate.bytes));
  assert.ok(theirs.verify(new X509Certificate(Buffer.from(root.certificate.bytes)).publicKey));
  assert.match(theirs.subjectAltName, /DNS:a.test/);
  assert.deepEqual(certificate.altNames, ["DNS:a.test", "IP:127.0.0.1"]);
  assert.match(JSON.stringify(x.x509Fields(certificate)), /C=DE, CN=é.*not a CA.*digitalSignature/);
});

Deno.test("a request carries its extensions and proves its key", () => {
  const key = rsaTestKey(2048);
  const extensions = [x.extension.policies("2.999.3")];
  const csr = x.readCsr(x.issueCsr(key, { subject: "Device", extensions, scheme: SCHEMES.PS384 }));
  assert.ok(sameKey(csr.key, key) && x.isSignedBy(csr, csr.key));
  assert.deepEqual(csr.policies, ["2.999.3"]);
  const forged = x.readCsr(x.issueCsr(leaf.key, { subject: "Device", signWith: generateKey("P-256", random) }));
  assert.ok(!x.isSignedBy(forged, forged.key));
});

Deno.test("a path is built from certificates in any order", () => {
  const pool = random.shuffle([...leaf.chain, ...x.testHierarchy({ random }).leaf.chain]);
  assert.deepEqual(x.buildPath(leaf.certificate, pool).map(({ bytes }) => bytes), leaf.ders);
});

Deno.test("reads users' files, or says what is wrong", () => {
  for (const file of [utf8(`note\r\n${leaf.pem}`), concat(...leaf.ders)]) {
    assert.equal(x.parseCertificates(file).length, 3);
  }
  assert.equal(x.parseCrls(utf8(toPem("X509 CRL", root.crl([leaf.certificate]).bytes)))[0].revoked.length, 1);
  assert.throws(() => x.parseCertificates(utf8("hello")), /holds no certificate/);
  assert.throws(() => x.parseCertificates(leaf.ders[0].subarray(0, 99)), /damaged/);
});

Deno.test("a changed certificate gives a finding, never a crash", async () => {
  const [own, above] = leaf.ders;
  await fc.assert(
    fc.property(fc.nat(own.length - 1), fc.integer({ min: 1, max: 255 }), (at, mask) => {
      const changed = flip(own, at, mask);
      const read = x.parseCertificate(changed);
      if (read) x.x509Json(read);
      return broken([changed, above], { anchors: [root.certificate] }).length > 0;
    }),
    quick,
  );
});

const cerberus = new Vectors("cerberus");
cerberus.test("every certificate or request is read", () => {
  const files = [...Deno.readDirSync(cerberus.path("certs"))].filter(({ name }) => name.endsWith(".der"));
  assert.ok(files.length > 0);
  for (const { name } of files) {
    const bytes = cerberus.bytes(`certs/${name}`);
    assert.ok((x.parseCertificate(bytes) ?? x.readCsr(bytes)).key, name);
  }
});
