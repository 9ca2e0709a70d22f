import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import * as fc from "fast-check";
import { flip, hex, utf8 } from "../common/bytes.ts";
import { encodeCbor, mapOf, Tagged } from "../common/cbor/mod.ts";
import { systemClock } from "../common/clock.ts";
import { mac0, toCoseKey } from "../common/cose/mod.ts";
import { symmetricKey } from "../common/crypto/mod.ts";
import { dump } from "../common/input/console.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { quick } from "../common/test_support.ts";
import { ASSAY_KEYS, claimsSchema, readClaimKeys } from "./claims.ts";
import { makeRequest } from "./client.ts";
import { readConfiguration } from "./configuration.ts";
import { eapVerifier } from "./verify.ts";
import { attest, verifyEap } from "./mod.ts";
import { Prompt } from "./prompts.ts";
import { requirements } from "./requirements.ts";
import { sampleEvidence, Service } from "./service.ts";

const random = seededRandom("gp-eap");
const key = symmetricKey(random.bytes(32));
const claimKeys = ASSAY_KEYS;
const service = new Service({
  edition: "0.0.0.20",
  claimKeys,
  claims: claimsSchema(claimKeys, "0.0.0.20").toValue(sampleEvidence(random, claimKeys)),
  unasked: [1, 266],
  endorsements: [{ how: "mac", key }, { how: "encrypt", key }],
  requestKeys: [key],
}, { random, clock: systemClock, rules: new Rules(requirements) });
const client = { key, claimKeys, random };
const ask = (claims, more) => attest((request) => service.respond(request), claims, { ...client, ...more });

Deno.test("the client gets just what its prompts name, through two endorsements", async () => {
  const scp = new Map([[80400, new Map([[3, [80401]]])]]);
  const { verdict, aspects, decoded } = await ask({
    gp_important: [{ claim: 264, subclaims: [1, 2] }, scp],
    gp_unnecessary: [266],
  });
  deepEqual([verdict, aspects.endorsement, aspects.freshness], ["pass", "VALID", "good"]);
  const { eat_nonce: _, iss: __, ...claims } = decoded.parcel.claims.submods.Nested_EAT.claims;
  deepEqual(claims, {
    location: { latitude: 48.5, longitude: -3.25 },
    gp_se_isd_cci_secure_channel_protocols: { 3: { gp_se_isd_cci_scp_options: "0102" } },
  });
});

Deno.test("an error is no evidence", async () => {
  const { verdict, unchecked } = await ask({}, { endorsements: [{ how: "mac", key: symmetricKey(random.bytes(32)) }] });
  equal(verdict, "inconclusive");
  match(unchecked[0], /status is -3/);
});

Deno.test("an endorsement is VALID, INVALID or UNVERIFIED", () => {
  const verdict = (bytes, key) => verifyEap(bytes, { key }).aspects.endorsement;
  const token = (options) => encodeCbor(mac0(encodeCbor(mapOf([1000, 5])), key, { tagged: false, ...options }));
  deepEqual([verdict(token(), key), verdict(flip(token()), key), verdict(token())], ["VALID", "INVALID", "UNVERIFIED"]);
  equal(verdict(token({ protected: [[1, -70000]] }), key), "UNVERIFIED");
});

Deno.test("with a key, a parcel that has lost its endorsement does not pass", () => {
  const bare = encodeCbor(mapOf([1000, 5]));
  deepEqual([verifyEap(bare).verdict, verifyEap(bare, { key }).verdict], ["pass", "inconclusive"]);
});

Deno.test("the table of claim keys decides which claims are judged", () => {
  const parcel = encodeCbor(mapOf([5000, 7]));
  equal(verifyEap(parcel).verdict, "pass");
  equal(verifyEap(parcel, { claimKeys: readClaimKeys('{"gp_security_rating": 5000}') }).verdict, "fail");
  throws(() => readClaimKeys('{"gp_context": 256}'), /gp_context the key 256, which is taken/);
  throws(() => readClaimKeys('{"gp_contxt": 5}'), /gp_contxt/);
  throws(() => readConfiguration('{"mandatory": ["uied"]}'), /mandatory\[0\]: No claim has this name/);
  deepEqual(readClaimKeys(JSON.stringify(ASSAY_KEYS)), ASSAY_KEYS);
});

Deno.test("in a transcript each response is held to its own request", () => {
  const [first, second] = [1, 2].map(() => makeRequest({ eat_nonce: random.bytes(8) }, client));
  const verify = (...messages) => {
    const transcript = messages.map((bytes, i) => ({ dir: i % 2 ? "from-device" : "to-device", bytes }));
    return eapVerifier.verify({ bytes: utf8(""), transcript }, { keys: [encodeCbor(toCoseKey(key))], side: "both" });
  };
  equal(verify(first, service.respond(first)).verdict, "pass");
  const { findings } = verify(first, service.respond(first), second, service.respond(first));
  deepEqual(findings.map(({ requirement }) => requirement), ["gp-entity-attestation/5.3.1/nonce-echo"]);
});

const { prompt } = fc.letrec((tie) => {
  const items = fc.tuple(
    fc.oneof(fc.nat(), fc.string(), fc.uint8Array()),
    fc.array(tie("prompt"), { minLength: 1, maxLength: 2 }),
  );
  return {
    prompt: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(1, 264, 266, 1300, 70500),
      fc.record({ claim: fc.constantFrom(1, 264), subclaims: fc.array(fc.nat(9)) }, { noNullPrototype: true }),
      fc.tuple(fc.constantFrom(266, 80400), items).map(([claim, item]) => new Map([[claim, new Map([item])]])),
    ),
  };
});

Deno.test("any prompt comes back as it was sent, and the service takes it", async () => {
  await fc.assert(
    fc.property(prompt, (one) => {
      deepEqual(Prompt.parse(Prompt.encode(one)), one);
      equal(verifyEap(service.respond(makeRequest({ gp_important: [one] }, client)), client).decoded.status, 0);
    }),
    { ...quick, numRuns: quick.numRuns / 2 },
  );
});

Deno.test("any bytes get a verdict from the verifier, and a sound response from the service", async () => {
  const request = makeRequest(
    { eat_nonce: random.bytes(8), gp_context: random.bytes(2), gp_important: [1300] },
    client,
  );
  const samples = [request, service.respond(request), encodeCbor(service.options.claims)];
  const damaged = fc.tuple(fc.constantFrom(...samples), fc.nat(), fc.nat(255)).map(([bytes, at, mask]) =>
    flip(bytes, at % bytes.length, mask)
  );
  await fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), damaged, damaged), (bytes) => {
      ok(JSON.stringify(verifyEap(bytes, client)) && eapVerifier.inspect({ bytes }, {}).length > 0);
      deepEqual(verifyEap(service.respond(bytes), client).findings, []);
    }),
    quick,
  );
});

Deno.test("a transcript pairs each request with one response, in either framing", () => {
  const nonces = [random.bytes(8), [random.bytes(8), random.bytes(8)]];
  const [first, second] = nonces.map((eat_nonce) => makeRequest({ eat_nonce }, client));
  const sent = (bytes) => ({ dir: "to-device", bytes });
  const got = (bytes) => ({ dir: "from-device", bytes });
  const answer = (request) => got(service.respond(request));
  const keys = [encodeCbor(toCoseKey(key))];
  const verdict = (...transcript) =>
    eapVerifier.verify({ bytes: utf8(""), transcript }, { keys, side: "both" }).verdict;
  equal(verdict(sent(first), sent(second), answer(first), answer(second)), "pass");
  equal(verdict(sent(first), answer(first), answer(first)), "fail");
  equal(verdict(sent(second), answer(first)), "fail");
  equal(verdict(sent(first), sent(second), answer(second)), "inconclusive");
  const own = encodeCbor(new Tagged(60900, 1));
  equal(verdict(sent(own), got(own), sent(first), answer(first)), "pass");
  const typed = sent(utf8(`attest ${hex(first)}\r\n`));
  equal(verdict(got(utf8("Booting\r\n")), typed, got(utf8(`${dump(service.respond(first))}> `))), "pass");
});
