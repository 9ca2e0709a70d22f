import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import { fromHex, hex } from "../../../reference/common/bytes.ts";
import { ecdh, generateKey, keyToPem, publicKey } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import { decode } from "../../../reference/gp-ofl/asn1.ts";
import { handOver, openCredentials } from "../../../reference/gp-ofl/credentials.ts";
import { deriveMatrix } from "../../../reference/gp-ofl/egcm.ts";
import { makeImage } from "../../../reference/gp-ofl/image.ts";
import { testPki } from "../../../reference/gp-ofl/pki.ts";
import { DEFAULT_READINGS } from "../../../reference/gp-ofl/readings.ts";
import { requirements } from "../../../reference/gp-ofl/requirements.ts";
import { NAMES, valuesOf, workshop } from "../../../reference/gp-ofl/test_support.ts";
import { checkToken } from "../../../reference/gp-ofl/tokens.ts";
import { Binder, IdsCredentials, TBSToken, TrshCredentials } from "../../../reference/gp-ofl/messages.ts";
import { Int4Message } from "../../../reference/tca-ids-ofl-agent/messages.ts";
import { tempFolder } from "../../test_support.ts";
import { python, runProgram } from "../peers.ts";

const random = seededRandom("interop");

Deno.test("DER values of both modules go to asn1tools and come back", async () => {
  const { hello, credentials, bind } = workshop();
  const chip = credentials();
  const opened = openCredentials(chip, testPki().server.agreement.key, DEFAULT_READINGS);
  const messages = (await fc.sample(valuesOf(Int4Message), { seed: 1, numRuns: 200 })).map((message) =>
    Int4Message.encode(message)
  );
  assert.equal(new Set(messages.map(([tag]) => tag)).size, 10);
  const samples = [
    ["TrshCredentials", TrshCredentials, chip],
    ["Body", TBSToken, TBSToken.encode(handOver(opened, Date.UTC(2026, 1, 3, 4, 5, 6), DEFAULT_READINGS))],
    ["IdsCredentials", IdsCredentials, hello],
    ["Binder", Binder, bind(makeImage(random.bytes(64), NAMES, random)).doOperate],
    ...messages.map((bytes) => [`M${bytes[0] & 0x1f}`, Int4Message, bytes]),
  ];
  const stdin = samples.map(([name, , bytes]) => `${name} ${hex(bytes)}\n`).join("");
  const { text } = await runProgram([await python("asn1tools==0.167.0"), join(import.meta.dirname, "modules.py")], {
    stdin,
  });
  const answers = text.trim().split("\n").map((line) => JSON.parse(line));
  for (const [index, [name, type, bytes]] of samples.entries()) {
    assert.equal(answers[index].hex, hex(bytes), name);
    assert.deepEqual(decode(type, fromHex(answers[index].hex), assert.fail).value, decode(type, bytes).value);
  }
  assert.equal(answers[0].value.token.body.content[1].session, hex(opened.id));
  assert.equal(answers[1].value.content[1].time, "2026-02-03 04:05:06");
});

for (const curve of ["brainpoolP256r1", "brainpoolP384r1"]) {
  Deno.test(`openssl agrees on the key matrices, tokens and paths of ${curve}`, async () => {
    using folder = tempFolder();
    const openssl = async (...words) => (await runProgram(["openssl", ...words])).stdout;
    const { chip, issuer, server } = testPki(curve);
    const pem = (name, key) => folder.file(name, keyToPem(key));

    const own = generateKey(curve, random);
    const secret = await openssl(
      "pkeyutl",
      "-derive",
      "-inkey",
      pem("own", own),
      "-peerkey",
      pem("peer", publicKey(server.agreement.key)),
    );
    for (const [matrix, type, info, length] of [[1, 0, "108910", 144], [2, 0, "208910", 144], [2, 1, "208920", 192]]) {
      const options = ["digest:SHA256", `hexsecret:${hex(secret)}`, `hexinfo:${info}`].flatMap((
        option,
      ) => ["-kdfopt", option]);
      const theirs = await openssl("kdf", "-binary", "-keylen", String(length), ...options, "X963KDF");
      const ours = deriveMatrix(matrix, ecdh(server.agreement.key, own), type, DEFAULT_READINGS);
      assert.equal(ours.flatMap(Object.values).map(hex).join(""), hex(theirs));
    }

    const token = decode(TrshCredentials, workshop(curve).credentials()).value.aOFLToken;
    const body = folder.file("body", token.tbsToken.bytes);
    await openssl(
      "dgst",
      "-sha256",
      "-verify",
      pem("public", publicKey(chip.key)),
      "-signature",
      folder.file("signature", token.signature),
      body,
    );
    const signature = await openssl("dgst", "-sha256", "-sign", pem("private", chip.key), body);
    assert.ok(checkToken({ ...token, signature }, "ofl", chip.certificate.key, new Rules(requirements)));

    for (const leaf of [chip, server.signing]) {
      const path = folder.file("path", leaf.pem);
      await openssl("verify", "-ignore_critical", "-CAfile", folder.file("root", issuer.pem), "-untrusted", path, path);
    }
  });
}
