/** The simulated DPE, as a user serves it, against an independent Noise library and openssl. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { flip, fromHex, hex } from "../../../reference/common/bytes.ts";
import { keyToPem, publicKey, toPem } from "../../../reference/common/crypto/mod.ts";
import { sampleScheme } from "../../../reference/dpe/derivation.ts";
import { Dpe, simulatorSecrets } from "../../../reference/dpe/mod.ts";
import { assay, startAssay, tempFolder } from "../../test_support.ts";
import { python, runProgram, tryProgram } from "../peers.ts";

Deno.test("noiseprotocol opens both kinds of session, and openssl accepts the chain that it is given", async () => {
  const interpreter = await python("noiseprotocol==0.3.1", "cbor2==5.6.5", "cryptography==44.0.0");
  const secrets = simulatorSecrets();
  await using simulator = await startAssay(["simulate", "dpe.server", "--listen", "tcp://127.0.0.1:0"]);
  const { text } = await runProgram([
    interpreter,
    join(import.meta.dirname, "dpe_peer.py"),
    new URL(simulator.uri).port,
    keyToPem(publicKey(secrets.identity)),
    hex(secrets.internalSeed),
    hex(sampleScheme.example("firmware")),
  ]);
  const [leaf, ...above] = text.trim().split("\n").map(fromHex);
  assert.equal(above.length, 2);

  using folder = tempFolder();
  const pem = (name, ...all) => folder.file(name, all.map((bytes) => toPem("CERTIFICATE", bytes)).join(""));
  const root = pem("root.pem", new Dpe(secrets).rootCertificate());
  const openssl = ["openssl", "verify", "-x509_strict", "-CAfile", root, "-untrusted", pem("above.pem", ...above)];
  await runProgram([...openssl, pem("leaf.pem", leaf)]);
  assert.notEqual((await tryProgram([...openssl, pem("changed.pem", flip(leaf, -20))])).code, 0);
  const { code, stdout } = await assay(["verify", pem("chain.pem", leaf, ...above), "--key", root]);
  assert.deepEqual([code, /dice-cert, r0\.6/.test(stdout)], [0, true], stdout);
});
