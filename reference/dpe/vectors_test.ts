import assert from "node:assert/strict";
import { concat, flip, fromHex, hex } from "../common/bytes.ts";
import { encodeCbor } from "../common/cbor/mod.ts";
import { aesGcmSiv, keyFromSecret, parseKeys, sameKey } from "../common/crypto/mod.ts";
import { Vectors } from "../common/test_support.ts";
import { parseCertificate } from "../common/x509/mod.ts";
import { SCHEMES } from "./derivation.ts";
import { hpkeOpen } from "./hpke.ts";
import { diceCertificateVerifier } from "./mod.ts";
import { Handshake } from "./noise.ts";

const vectors = new Vectors("tcg");
const x25519 = (secret) => keyFromSecret("X25519", fromHex(secret));

function rows(kind, count) {
  const found = vectors.index.filter((row) => row.spec === "dpe" && row.kind.endsWith(kind));
  assert.equal(found.length, count);
  return found.map((row) => ({ ...row, json: row.file.endsWith(".json") && JSON.parse(vectors.text(row.file)) }));
}

vectors.test("no DPE file goes unread", () => void rows("", 3 + 2 + 2 + 3));

vectors.test("both sides of each Noise handshake and its transport", () => {
  for (const { json } of rows("noise-vector", 3)) {
    const secret = json.resp_static ? x25519(json.resp_static) : fromHex(json.init_psks[0]);
    const options = { hash: json.protocol_name.slice(-6).toLowerCase(), secret, prologue: fromHex(json.init_prologue) };
    const sides = [json.init_ephemeral, json.resp_ephemeral].map((key) =>
      new Handshake({ ...options, ephemeral: x25519(key) })
    );
    for (const [at, { payload, ciphertext }] of json.messages.slice(0, 2).entries()) {
      assert.equal(hex(sides[at].write(fromHex(payload))), ciphertext);
      assert.equal(hex(sides[1 - at].read(fromHex(ciphertext))), payload);
    }
    const channels = sides.map((side) => side.split());
    assert.equal(hex(channels[0].binding), json.handshake_hash);
    for (const [at, { payload, ciphertext }] of json.messages.slice(2).entries()) {
      const direction = at % 2 ? "responses" : "commands";
      assert.equal(hex(channels[at % 2][direction].encrypt(fromHex(payload))), ciphertext);
      assert.equal(hex(channels[1 - at % 2][direction].decrypt(fromHex(ciphertext))), payload);
    }
  }
});

vectors.test("HPKE opens in the base and the PSK mode", () => {
  for (const { json } of rows("hpke-vector", 2)) {
    const [{ pt, aad, ct }] = json.encryptions;
    const psk = json.psk && { psk: fromHex(json.psk), pskId: fromHex(json.psk_id) };
    const options = { info: fromHex(json.info), aad: fromHex(aad), keyBytes: 16, ...psk };
    assert.equal(hex(hpkeOpen(x25519(json.skRm), fromHex(json.enc + ct), options)), pt);
    assert.equal(hpkeOpen(x25519(json.skRm), flip(fromHex(json.enc + ct)), options), undefined);
  }
});

vectors.test("the Open Profile's CDIs, and the keys in its certificates", () => {
  for (const { file, json } of rows("cdi-vector", 2)) {
    const scheme = SCHEMES["open-dice"];
    const [code, config, authority, hidden] = [json.code_hash, json.config_value, json.authority_hash, json.hidden].map(
      fromHex,
    );
    const input = encodeCbor(new Map([[3, code], [5, config], [7, authority], [9, json.mode], [10, hidden]]));
    const parent = { attest: fromHex(json.cdi_attest), seal: fromHex(json.cdi_seal) };
    const next = scheme.next(parent, scheme.measure(input));
    assert.deepEqual([hex(next.attest), hex(next.seal)], [json.next_cdi_attest, json.next_cdi_seal]);
    const [issuer] = parseKeys(vectors.bytes(file.replace("cdi.json", "issuer.pem")));
    assert.ok(sameKey(scheme.caKey(parent.attest), issuer));
    assert.ok(
      sameKey(scheme.caKey(next.attest), parseCertificate(vectors.bytes(file.replace("-cdi.json", ".der"))).key),
    );
  }
});

vectors.test("the Open Profile's certificates verify, and only as they stand", async () => {
  for (const { file, key } of rows("certificate", 3)) {
    const judge = (bytes, keys = [vectors.bytes(key)]) => diceCertificateVerifier.verify({ bytes }, { keys });
    const { verdict, edition, findings } = await judge(vectors.bytes(file));
    assert.deepEqual([verdict, edition, findings], ["pass", "open-dice", []], file);
    assert.equal((await judge(flip(vectors.bytes(file), -20))).verdict, "fail", file);
    assert.equal((await judge(vectors.bytes(file), [])).verdict, "inconclusive", file);
  }
});

Deno.test("AES-256-GCM-SIV gives the first answer of RFC 8452, C.2", () => {
  const sealed = aesGcmSiv.seal(concat([1], new Uint8Array(31)), concat([3], new Uint8Array(11)), new Uint8Array(0));
  assert.equal(hex(sealed), "07f5f4169bbf55a8400cd47ea6fd400f");
});
