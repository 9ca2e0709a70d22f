import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import * as fc from "fast-check";
import { concat, flip, hex, utf8 } from "../common/bytes.ts";
import { keyToPem, publicKey } from "../common/crypto/mod.ts";
import { encodeCbor } from "../common/cbor/mod.ts";
import { testHierarchy } from "../common/x509/mod.ts";
import { seededRandom } from "../common/random.ts";
import { quick } from "../common/test_support.ts";
import { dump, tokenIn } from "../common/input/console.ts";
import { makeToken, sampleDevice } from "./attester.ts";
import { psaVerifier } from "./verify.ts";
import { verifyPsaToken } from "./mod.ts";
import { EDITIONS } from "./requirements.ts";

const random = seededRandom("psa");
const device = sampleDevice(random);
const key = keyToPem(publicKey(device.key));
const nonce = random.bytes(32);
const token = makeToken(device, { nonce });

Deno.test("a verdict keeps its five aspects apart", () => {
  const reference = { implementationIds: [device.claims.implementationId] };
  const aspects = (bytes, options) =>
    Object.values(verifyPsaToken(bytes, { key, nonce, reference, ...options }).aspects);
  deepEqual(aspects(token), ["good", "good", "good", "good", "good"]);
  deepEqual(aspects(flip(token)), ["good", "bad", "good", "good", "not checked"]);
  deepEqual(aspects(makeToken(device, { nonce, clientId: 0 })), ["good", "good", "bad", "good", "not checked"]);
  deepEqual(aspects(token, { nonce: flip(nonce) }), ["good", "good", "good", "bad", "good"]);
  deepEqual(aspects(makeToken(device, { nonce, lifecycle: 0x2000 })), ["good", "good", "good", "good", "bad"]);
  equal(aspects(makeToken(device, { nonce }, { tagged: false }))[0], "bad");
});

Deno.test("an unchecked signature is no pass, unless that was asked for", () => {
  const bare = token.subarray(10, -66);
  for (const bytes of [token, bare]) equal(verifyPsaToken(bytes).verdict, "inconclusive");
  equal(verifyPsaToken(bare, { key }).verdict, "inconclusive");
  for (const bytes of [token, bare]) equal(verifyPsaToken(bytes, { signature: false }).verdict, "pass");
  equal(
    verifyPsaToken(makeToken(device, { nonce, profile: "tag:psacertified.org,2023:psa#own" }), { key }).verdict,
    "inconclusive",
  );
});

Deno.test("a finding points at the bytes of its claim", () => {
  const bytes = makeToken(device, { nonce, implementationId: Uint8Array.of(1, 2, 3) });
  const [{ offset, length, path }] = verifyPsaToken(bytes, { key }).findings;
  deepEqual([path, hex(bytes.subarray(offset, offset + length))], ["claims.implementationId", "43010203"]);
});

Deno.test("a folder gives each device its own key and no other's", () => {
  const keyFolder = Deno.makeTempDirSync();
  try {
    const other = sampleDevice(random);
    Deno.writeTextFileSync(`${keyFolder}/${hex(device.claims.instanceId)}.pem`, key);
    equal(verifyPsaToken(token, { keyFolder }).verdict, "pass");
    equal(verifyPsaToken(makeToken({ ...device, key: other.key }, { nonce }), { keyFolder }).verdict, "fail");
    const stranger = verifyPsaToken(makeToken({ ...other, key: device.key }, { nonce }), { keyFolder });
    equal(stranger.verdict, "inconclusive");
    match(stranger.unchecked[0], /None of the given keys is for device 01/);
    throws(() => verifyPsaToken(token, { keyFolder: `${keyFolder}/absent` }), /no folder/);
  } finally {
    Deno.removeSync(keyFolder, { recursive: true });
  }
});

Deno.test("reference values are read from JSON, and a wrong file says where", () => {
  const components = device.claims.components.map(({ signerId }) => ({ signerId: hex(signerId) }));
  const result = verifyPsaToken(token, { key, reference: `\ufeff${JSON.stringify({ version: 1, components })}` });
  deepEqual([result.verdict, result.trustworthiness.executables, result.trustworthiness.hardware], [
    "pass",
    "affirming",
    "none",
  ]);
  throws(() => verifyPsaToken(token, { reference: '{"component": []}' }), /"component" that is not defined/);
  throws(
    () => verifyPsaToken(token, { reference: '{"components": [{"type": "BL"}]}' }),
    /components\[0\].*measurement/,
  );
  throws(() => verifyPsaToken(token, { reference: "{" }), /cannot be used/);
});

Deno.test("a token is found in the hex dumps that consoles print", () => {
  const rows = hex(token).match(/.{1,32}/g);
  const spaced = (row) => row.match(/../g).join(" ");
  const address = (index) => (16 * index).toString(16).padStart(8, "0");
  const dumps = [
    dump(token),
    `token: ${hex(token).toUpperCase()}`,
    rows.map((row, i) => `${address(i)}: ${row.match(/.{1,4}/g).join(" ").padEnd(39)}  ab:>cd..`).join("\n"),
    rows.map((row, i) => `${address(i)} ${spaced(row).padEnd(47)} ..C.face`).join("\r\n"),
    rows.map((row) => `\x1b[0m[00:00:01.250] <inf> app: ${spaced(row).padEnd(47)} |..C..&|`).join("\r\n"),
    rows.map((row) => `  ${row.match(/../g).map((byte) => `0x${byte},`).join(" ")}`).join("\n"),
  ];
  for (const text of dumps) {
    deepEqual(tokenIn(utf8(`Booting 1.2\r\nuart:~$ attest ${hex(nonce)}\r\n${text}\r\ndone`)), token, text);
  }
});

Deno.test("in a transcript each token is held to its own challenge", () => {
  const turn = (challenge) => [
    { dir: "to-device", bytes: utf8(`${hex(challenge)}\n`) },
    ...dump(token).match(/[^]{1,50}/g).map((piece) => ({ dir: "from-device", bytes: utf8(piece) })),
  ];
  const verify = (transcript) => psaVerifier.verify({ bytes: new Uint8Array(0), transcript }, { keys: [utf8(key)] });
  equal(verify(turn(nonce)).aspects.freshness, "good");
  deepEqual(verify([...turn(nonce), ...turn(flip(nonce))]).findings.map(({ path }) => path), ["[1].claims.nonce"]);
});

Deno.test("a transcript hides no token, and blames none that comes late or among several", () => {
  const [first, second, short] = [32, 48, 31].map((size) => random.bytes(size));
  const framings = [
    { ask: (challenge) => utf8(`attest ${hex(challenge)}\r\n`), tell: (bytes) => utf8(dump(bytes)) },
    { ask: encodeCbor, tell: (bytes) => bytes },
  ];
  for (const { ask, tell } of framings) {
    const sent = (challenge) => ({ dir: "to-device", bytes: ask(challenge) });
    const got = (bytes) => ({ dir: "from-device", bytes: tell(bytes) });
    const answer = (nonce) => got(makeToken(device, { nonce }));
    const verdict = (...transcript) =>
      psaVerifier.verify({ bytes: new Uint8Array(0), transcript }, { keys: [utf8(key)] }).verdict;
    equal(verdict(sent(first), sent(second), answer(first), answer(second)), "pass");
    equal(verdict(sent(first), sent(second), answer(second), sent(nonce), answer(first), answer(nonce)), "pass");
    equal(verdict(sent(first), answer(first), got(flip(token))), "fail");
    equal(verdict(sent(first), answer(first), sent(second), answer(first)), "fail");
    equal(verdict(sent(first), answer(first), sent(nonce), got(token.subarray(0, 100))), "fail");
    equal(verdict(sent(short), answer(concat(short, [0]))), "fail");
    equal(verdict(sent(nonce), got(concat(token, [0]))), "fail");
  }
});

Deno.test("trustworthiness affirms no forged, stale or incomplete token", () => {
  const { components } = device.claims;
  const tiers = (bytes, options) =>
    verifyPsaToken(bytes, { key, reference: { components }, ...options }).trustworthiness;
  const { root, leaf } = testHierarchy({ random });
  const certified = makeToken({ ...device, key: leaf.key, chain: leaf.ders }, { nonce });
  equal(tiers(certified, { key: root.pem }).executables, "affirming");
  equal(tiers(certified), undefined);
  equal(tiers(token, { nonce: flip(nonce) }), undefined);
  const reference = { components: [...components, { measurement: nonce, required: true }] };
  equal(tiers(token, { reference }).executables, "contraindicated");
});

Deno.test("a hash's name is held to the measurement's size however it is spelt", () => {
  for (const description of ["sha-384", "SHA-384", "sha384", "SHA384"]) {
    const components = [{ ...device.claims.components[0], description }];
    equal(verifyPsaToken(makeToken(device, { nonce, components }), { key }).verdict, "fail", description);
  }
});

Deno.test("claims come back as they were sent, in each edition", async () => {
  const bytes = (...sizes) => fc.constantFrom(...sizes).chain((n) => fc.uint8Array({ minLength: n, maxLength: n }));
  const component = fc.record({ type: fc.string(), measurement: bytes(32, 48, 64), signerId: bytes(32, 48, 64) }, {
    noNullPrototype: true,
  });
  const claims = fc.record({
    nonce: bytes(32, 48, 64),
    clientId: fc.integer().filter((id) => id !== 0),
    components: fc.array(component, { minLength: 1 }),
  });
  const devices = EDITIONS.map((edition) => sampleDevice(random, edition, "HS256"));
  await fc.assert(
    fc.property(fc.constantFrom(...devices), claims, (device, claims) => {
      const result = verifyPsaToken(makeToken(device, claims), { key: device.key });
      deepEqual([result.verdict, result.edition, result.claims], ["pass", device.edition, {
        ...device.claims,
        ...claims,
      }]);
    }),
    quick,
  );
});

Deno.test("other bytes never pass, and always get a verdict and a decoding", async () => {
  const damaged = fc.tuple(fc.nat(token.length - 1), fc.integer({ min: 1, max: 255 })).map(([at, mask]) =>
    flip(token, at, mask)
  );
  const cut = fc.nat(token.length - 1).map((length) => token.subarray(0, length));
  await fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), fc.string().map(utf8), damaged, damaged, cut), (bytes) => {
      const result = psaVerifier.verify({ bytes }, { keys: [utf8(key)] });
      ok(result.verdict !== "pass" && result.findings.length + result.unchecked.length > 0);
      ok(JSON.stringify(result) && psaVerifier.inspect({ bytes }, {}).length > 0);
    }),
    quick,
  );
});
