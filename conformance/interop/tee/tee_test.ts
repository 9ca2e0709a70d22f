import assert from "node:assert/strict";
import { join } from "node:path";
import { flip, fromHex, fromUtf8, hex, utf8 } from "../../../reference/common/bytes.ts";
import { keyToPem, publicKey, toJwk } from "../../../reference/common/crypto/mod.ts";
import {
  decryptJwe,
  encryptGeneral,
  readJwe,
  readJws,
  signerOf,
  signFlattened,
} from "../../../reference/common/jose/mod.ts";
import { systemRandom as random } from "../../../reference/common/random.ts";
import { extension, ocspStatus, parseOcsp } from "../../../reference/common/x509/mod.ts";
import { gpOtrp } from "../../../reference/gp-otrp-profile/mod.ts";
import { otrp } from "../../../reference/otrp/mod.ts";
import { buildEnvelope } from "../../../reference/suit/build.ts";
import { readEnvelope } from "../../../reference/suit/envelope.ts";
import { toObject } from "../../../reference/tee/otrp/envelope.ts";
import { testPki } from "../../../reference/tee/pki.ts";
import { quiet } from "../../../reference/teep-protocol/judge_bytes.ts";
import { encodeMessage } from "../../../reference/teep-protocol/messages.ts";
import { EDITIONS } from "../../../reference/teep-protocol/requirements.ts";
import { seal } from "../../../reference/teep-protocol/wrapper.ts";
import { recordSession } from "../../suites/tee/otrp/specimens.ts";
import { flipped } from "../../suites/tee/otrp/tampering.ts";
import { BOTH_SUITES, keyOf, sampleManifest } from "../../suites/teep-protocol/common.ts";
import { python, runProgram } from "../peers.ts";

const peer = (script, ...packages) => async (requests) => {
  const stdin = requests.map((request) => `${JSON.stringify(request)}\n`).join("");
  const { text } = await runProgram([await python(...packages), join(import.meta.dirname, script)], { stdin });
  return text.trim().split("\n").map((line) => JSON.parse(line));
};
const jose = peer("jose_peer.py", "jwcrypto==1.6.1", "cryptography==50.0.2");
const cose = peer("cose_peer.py", "cwt==3.3.0", "cbor2==5.9.0");

const pki = testPki("P-256");
const [rsa, ec] = [testPki("RSA-2048"), pki].map((one) => one.identity("tee").key);
const text = '{"spid":"bänk"}';
const lenient = { broken: () => false };

Deno.test("OTrP's JWS goes both ways with jwcrypto", async () => {
  for (const [alg, key] of [["RS256", rsa], ["ES256", ec]]) {
    const token = signFlattened(utf8(text), key, { header: { kid: "1" } });
    const [good, bad, theirs] = await jose([
      { do: "verify", key: toJwk(publicKey(key)), token },
      { do: "verify", key: toJwk(publicKey(key)), token: { ...token, signature: flipped(token.signature) } },
      { do: "sign", key: toJwk(key), alg, text },
    ]);
    assert.deepEqual([good, bad], [text, { refused: "InvalidJWSSignature" }]);
    assert.ok(signerOf(readJws(theirs, lenient), [publicKey(key)]), alg);
  }
});

Deno.test("OTrP's JWE goes both ways with jwcrypto, in every algorithm that either text names", async () => {
  for (const [alg, key] of [["RSA1_5", rsa], ["ECDH-ES+A128KW", ec], ["ECDH-ES+A256KW", ec]]) {
    for (const enc of ["A128CBC-HS256", "A256CBC-HS512"]) {
      const token = encryptGeneral(utf8(text), publicKey(key), { alg, enc, random });
      const [good, bad, theirs] = await jose([
        { do: "decrypt", key: toJwk(key), token },
        { do: "decrypt", key: toJwk(key), token: { ...token, tag: flipped(token.tag) } },
        { do: "encrypt", key: toJwk(publicKey(key)), alg, enc, text },
      ]);
      assert.deepEqual([good, bad], [text, { refused: "InvalidJWEData" }], `${alg} ${enc}`);
      assert.equal(fromUtf8(decryptJwe(readJwe(theirs), [key]).plaintext), text, `${alg} ${enc}`);
    }
  }
});

Deno.test("jwcrypto verifies and decrypts every message of a session in both dialects", async () => {
  for (const [dialect, edition] of [[otrp, "draft-06"], [gpOtrp, "1.1"]]) {
    const [tam, tee] = ["tam", "tee"].map((holder) => toJwk(pki.identity(holder).key));
    const messages = recordSession(dialect, edition).map(({ dir, bytes }) => {
      const [body] = Object.values(toObject(bytes));
      const token = Array.isArray(body) ? Object.values(body[0])[0] : body;
      return dir === "to-device" ? { token, from: tam, to: tee } : { token, from: tee, to: tam };
    });
    const payloads = await jose(messages.map(({ token, from }) => ({ do: "verify", key: from, token })));
    const sealed = payloads.flatMap((payload, index) => {
      const [{ edsi, content = edsi }] = Object.values(JSON.parse(payload));
      // No library reads the profile's layout, so the agreement's parameters move into the header.
      const recipients = content?.recipients.map(({ header, encrypted_key, ...beside }) => ({
        header: { ...header, ...beside },
        encrypted_key,
      }));
      return content ? [{ do: "decrypt", key: messages[index].to, token: { ...content, recipients } }] : [];
    });
    assert.ok(sealed.length >= 13);
    for (const plaintext of await jose(sealed)) assert.match(plaintext, /^\{"(spid|tamid|tsmid|dsi|did|status)"/);
  }
});

Deno.test("OCSP goes both ways with pyca/cryptography, through a delegated responder too", async () => {
  const [tam, issuer] = [pki.identity("tam"), pki.issuer("tam")];
  const responder = (...extensions) => issuer.issue(pki.spareKey(0), { subject: "Responder", extensions });
  const signers = [issuer, responder(extension.extendedKeyUsage("1.3.6.1.5.5.7.3.9")), responder()];
  const [good, revoked, ...theirs] = await jose([
    ...[false, true].map((revoked) => ({
      do: "read_ocsp",
      chain: tam.pem,
      response: hex(pki.staple("tam", tam, Date.now(), { revoked })[0]),
    })),
    ...signers.map(({ pem, key }) => ({ do: "make_ocsp", chain: tam.pem, responder: pem, key: keyToPem(key) })),
  ]);
  assert.deepEqual([good, revoked], ["GOOD", "REVOKED"]);
  const statuses = theirs.map((response) =>
    ocspStatus([parseOcsp(fromHex(response))], tam.certificate, issuer.certificate, Date.now()).status
  );
  assert.deepEqual(statuses, ["good", "good", "forged"]);
});

Deno.test("python-cwt verifies TEEP's five messages and SUIT's signature, in both suites and every edition", async () => {
  const token = random.bytes(16);
  const cases = EDITIONS.flatMap((edition) =>
    BOTH_SUITES.flatMap((suite) => {
      const signer = keyOf("tam", suite);
      const key = keyToPem(publicKey(signer));
      const envelope = buildEnvelope(sampleManifest(edition), signer);
      const { signatures: [{ item }], signed } = readEnvelope(envelope, quiet());
      const messages = ["QueryRequest", "QueryResponse", "Update", "Success", "Error"].map((type) => ({
        type,
        token,
        code: 1,
        manifests: [envelope],
      }));
      return [
        ...messages.map((message) => ({
          key,
          bytes: seal(message, signer, edition),
          payload: encodeMessage(message, edition),
        })),
        { key, bytes: item.encoded, payload: signed },
      ];
    })
  );
  const ask = (change) =>
    cose(cases.map(({ key, bytes, payload }) => ({ key, message: hex(change(bytes)), detached: hex(payload) })));
  assert.deepEqual(await ask((bytes) => bytes), cases.map(({ payload }) => hex(payload)));
  for (const reply of await ask((bytes) => flip(bytes, -40))) assert.match(reply.refused, /VerifyError/);
});
