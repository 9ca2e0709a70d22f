import assert from "node:assert/strict";
import { fixedKey, named, testAuthority, testIdentity } from "../../../reference/cerberus-challenge/pki.ts";
import { utf8 } from "../../../reference/common/bytes.ts";
import { keyToPem, toPem } from "../../../reference/common/crypto/mod.ts";
import { Vectors } from "../../../reference/common/test_support.ts";
import { issueCertificate } from "../../../reference/common/x509/mod.ts";
import { verify } from "../../mod.ts";
import { manifest } from "./manifest.ts";

const vectors = new Vectors("cerberus");

async function judged(file) {
  const { kind, verdict } = await verify(file);
  return [kind, verdict];
}

Deno.test("cerberus: a CSR is detected, as DER or PEM", async () => {
  const { csr } = testIdentity();
  for (const file of [csr, utf8(toPem("CERTIFICATE REQUEST", csr))]) {
    assert.deepEqual(await judged(file), ["cerberus", "pass"]);
  }
});

Deno.test("cerberus: no certificate, revocation list or key is taken for a CSR", () => {
  const key = fixedKey("alias");
  const others = [
    testIdentity().deviceId,
    issueCertificate(key, { ...named("old"), version: 1, serial: 0n }),
    testAuthority().crl().bytes,
    Uint8Array.fromBase64(keyToPem(key).replace(/-.*-/g, "")),
  ];
  for (const bytes of others) assert.equal(manifest.kinds.cerberus.resembles({ bytes }), 0);
});

vectors.test("the firmware's CSR is not taken for a certificate, though it has DICE's extensions", async () => {
  assert.deepEqual(await judged(vectors.bytes("certs/devid-csr.der")), ["cerberus", "pass"]);
});
