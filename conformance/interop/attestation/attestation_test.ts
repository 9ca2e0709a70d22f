import { deepEqual, equal } from "node:assert/strict";
import { join } from "node:path";
import { fromHex, hex, utf8 } from "../../../reference/common/bytes.ts";
import { encodeCbor } from "../../../reference/common/cbor/mod.ts";
import { algorithm, encrypt0, openCose, parseCose } from "../../../reference/common/cose/mod.ts";
import { symmetricKey, toJwk } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { encodeClaims, sampleClaims } from "../../../reference/eat/attester.ts";
import { verifyEat } from "../../../reference/eat/mod.ts";
import { ALGORITHM_NAMES, makeToken, sampleDevice } from "../../../reference/psa-token/attester.ts";
import { claimsSchema } from "../../../reference/psa-token/claims.ts";
import { verifyPsaToken } from "../../../reference/psa-token/mod.ts";
import { EDITIONS } from "../../../reference/psa-token/requirements.ts";
import { assay } from "../../test_support.ts";
import { goProgram, python, runProgram } from "../peers.ts";

const here = (name) => join(import.meta.dirname, name);
const goCose = async () => [await goProgram(here("go_cose"))];
const pythonCwt = async () => [await python("cwt==3.3.0", "cbor2==5.9.0"), here("cwt_peer.py")];

const random = seededRandom("attestation interop");
const nonce = random.bytes(32);
const payloadOf = ({ edition, claims }) => claimsSchema(edition).encode({ ...claims, nonce });

async function ask(peer, requests) {
  const { text } = await runProgram(peer, {
    stdin: requests.map((request) => `${JSON.stringify(request)}\n`).join(""),
  });
  const replies = text.trim().split("\n").map((line) => JSON.parse(line));
  equal(replies.length, requests.length);
  return replies;
}

/** The verdicts of a run, by the tests' short names. */
async function run(suite, peer, ...more) {
  const { stdout, stderr, code } = await assay(["run", suite, "--target", `exec:${peer.join(" ")}`, "--json", ...more]);
  equal(code, 0, stderr + stdout);
  return JSON.parse(stdout).tests;
}

Deno.test("PSA tokens go both ways with Veraison's go-cose, in each edition and on each curve", async () => {
  const peer = await goCose();
  const devices = EDITIONS.flatMap((edition) =>
    ["ES256", "ES384", "ES512"].map((alg) => sampleDevice(random, edition, alg))
  );
  const ours = devices.map((device) => ({ token: hex(makeToken(device, { nonce })), keys: [toJwk(device.key)] }));
  deepEqual((await ask(peer, ours)).filter(({ accepted }) => !accepted), []);

  const theirs = await ask(
    peer,
    devices.map((device) => ({ payload: hex(payloadOf(device)), curve: device.key.curve })),
  );
  for (const [index, { token, key }] of theirs.entries()) {
    const { verdict, edition, findings } = verifyPsaToken(fromHex(token), { key: JSON.stringify(key), nonce });
    deepEqual([verdict, edition, findings], ["pass", devices[index].edition, []]);
  }
});

Deno.test("PSA tokens go both ways with python-cwt, under all six algorithms", async () => {
  const devices = ALGORITHM_NAMES.map((alg) => sampleDevice(random, "draft-22", alg));
  const replies = await ask(
    await pythonCwt(),
    devices.flatMap((device) => {
      const common = { key: toJwk(device.key), alg: device.alg };
      return [{ ...common, open: hex(makeToken(device, { nonce })) }, { ...common, protect: hex(payloadOf(device)) }];
    }),
  );
  for (const [index, device] of devices.entries()) {
    equal(replies[2 * index].hex, hex(payloadOf(device)), device.alg);
    equal(verifyPsaToken(fromHex(replies[2 * index + 1].hex), { key: device.key, nonce }).verdict, "pass", device.alg);
  }
});

Deno.test("encrypted EATs go both ways with python-cwt", async () => {
  const claims = encodeClaims({ ...sampleClaims(random), eat_nonce: nonce });
  const ciphers = ["A128GCM", "A256GCM", "AES-CCM-16-64-128", "AES-CCM-64-128-256", "ChaCha20/Poly1305"].map((alg) => {
    const { keyLength, ivLength } = algorithm(alg);
    return { alg, key: symmetricKey(random.bytes(keyLength)), iv: random.bytes(ivLength) };
  });
  const replies = await ask(
    await pythonCwt(),
    ciphers.flatMap(({ alg, key, iv }) => [
      { key: toJwk(key), alg, open: hex(encodeCbor(encrypt0(claims, key, { alg, random }))) },
      { key: toJwk(key), alg, protect: hex(claims), iv: hex(iv) },
    ]),
  );
  for (const [index, { alg, key }] of ciphers.entries()) {
    const theirs = fromHex(replies[2 * index + 1].hex);
    equal(replies[2 * index].hex, hex(claims), alg);
    deepEqual(openCose(parseCose(theirs), key), claims, alg);
    equal(verifyEat(theirs, { key, nonce }).verdict, "pass", alg);
  }
});

Deno.test("JWTs that jwcrypto signs and encrypts pass, with every claim", async () => {
  const claims = sampleClaims(random, "json");
  const peer = [await python("jwcrypto==1.5.6"), here("jwt_peer.py")];
  const { tokens, keys } = JSON.parse((await runProgram(peer, { stdin: encodeClaims(claims, "json") })).text);
  equal(tokens.length, 3);
  for (const token of tokens) {
    const result = verifyEat(utf8(token), { key: JSON.stringify({ keys }) });
    deepEqual([result.verdict, result.claims], ["pass", claims]);
  }
});

Deno.test("psa.verifier finds in go-cose just what a library that reads no claims must lack", async () => {
  const tests = await run("psa.verifier", await goCose(), "--known", here("go-cose.known.toml"));
  equal(tests.find(({ id }) => id.endsWith("refuses/signature")).verdict, "pass");
});

Deno.test("eat.verifier finds in python-cwt just its known failures", async () => {
  const tests = await run("eat.verifier", await pythonCwt(), "--known", here("python-cwt.known.toml"));
  equal(tests.find(({ id }) => id.endsWith("claims/validity")).verdict, "pass");
});
