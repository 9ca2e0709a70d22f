import assert from "node:assert/strict";
import { fromHex, utf8 } from "../common/bytes.ts";
import { keyFromJwk, parseKeys } from "../common/crypto/mod.ts";
import { CONTENT_CIPHERS, readJwe, readJws, signerOf, signFlattened } from "../common/jose/mod.ts";
import { Vectors } from "../common/test_support.ts";
import { otrpVerifier } from "./mod.ts";

const vectors = new Vectors("tee");
const lenient = { broken: () => false };
const SIGNER = "keys/otrp-sample-signer.cert.pem";

/** The rules that each sample of Appendix A must be found to break. None is a valid message. */
const EXPECTED = {
  "get-device-state-request": ["7.1/json"],
  "get-device-state-response": ["7.1/json"],
  "create-sd-request": ["7.4/jws"],
  "create-sd-response": ["7.4/jws"],
  "delete-sd-request": ["7.5/jwe", "9/json-types"],
  "update-ta-request": ["7.5/jwe", "9/json-types", "16.1/key-size"],
  "update-ta-response": ["7.5/jwe", "16.1/key-size"],
  "delete-ta-response": ["7.1/json"],
};

vectors.test("OTrP's samples fail for their stated reasons", () => {
  const rows = vectors.index.filter(({ kind }) => kind === "otrp-message");
  assert.equal(rows.length, Object.keys(EXPECTED).length);
  for (const { file, key } of rows) {
    const { verdict, findings } = otrpVerifier.verify({ bytes: vectors.bytes(file) }, {
      keys: key ? [vectors.bytes(key)] : [],
    });
    const broken = findings.map(({ requirement }) => requirement.slice("otrp/".length));
    assert.equal(verdict, "fail", file);
    assert.deepEqual(
      EXPECTED[file.slice("otrp/".length, -".json".length)].filter((id) => !broken.includes(id)),
      [],
      `${file}: ${broken}`,
    );
    if (key) assert.ok(!broken.includes("7/signed"), file);
  }
});

vectors.test("the samples' signatures verify, and their tags are ours before they are cut", () => {
  for (const name of ["update-ta-request", "update-ta-response"]) {
    const { values } = vectors.index.find(({ file }) => file === `otrp/${name}.json`);
    const jws = readJws(Object.values(JSON.parse(vectors.text(`otrp/${name}.json`)))[0], lenient);
    assert.ok(signerOf(jws, parseKeys(vectors.bytes(SIGNER))), name);
    const jwe = readJwe(Object.values(JSON.parse(new TextDecoder().decode(jws.payload)))[0].content);
    const cek = fromHex(values.cek_hex);
    const opened = CONTENT_CIPHERS["A128CBC-HS256"].open(cek, { ...jwe, tag: jwe.tag.subarray(0, 16) }, jwe.aad);
    assert.deepEqual(opened, utf8(values.plaintext), name);
  }
});

vectors.test("the flattened JWSs of RFC 7520 verify, and RS256 comes out the same", () => {
  for (const name of ["4_1", "4_6"]) {
    const { input, signing, output } = JSON.parse(vectors.text(`jose/rfc7520-${name}.json`));
    const key = keyFromJwk(input.key);
    assert.ok(signerOf(readJws(output.json_flat, lenient), [key]), name);
    assert.equal(
      signFlattened(utf8(input.payload), key, { protected: signing.protected }).signature,
      output.json_flat.signature,
    );
  }
});
