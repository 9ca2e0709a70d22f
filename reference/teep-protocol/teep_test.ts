import assert from "node:assert/strict";
import * as fc from "fast-check";
import { memoryPair } from "../../transports/memory.ts";
import { flip, utf8 } from "../common/bytes.ts";
import { encodeCbor, mapOf, Raw } from "../common/cbor/mod.ts";
import { systemClock } from "../common/clock.ts";
import { generateKey } from "../common/crypto/mod.ts";
import { answer } from "../common/endpoint.ts";
import { seededRandom } from "../common/random.ts";
import { quick } from "../common/test_support.ts";
import { buildManifest, encodeEnvelope, signManifest } from "../suit/build.ts";
import { CODES, Digest, digestOf } from "../suit/commands.ts";
import { suitEditionOf } from "./editions.ts";
import { quiet } from "./judge_bytes.ts";
import { encodeMessage, readMessage } from "./messages.ts";
import {
  Agent,
  broker,
  buildEnvelope,
  respond,
  SuitProcessor,
  suitVerifier,
  Tam,
  TEEP_TYPE,
  teepVerifier,
} from "./mod.ts";
import { EDITIONS } from "./requirements.ts";
import { wrap } from "./wrapper.ts";

const random = seededRandom("teep");
const pair = () => ["P-256", "Ed25519"].map((curve) => generateKey(curve, random));
const [tamKeys, agentKeys, [signer]] = [pair(), pair(), pair()];
const ids = { vendor: random.bytes(16), class: random.bytes(16) };
const sample = { edition: "suit-14", component: [utf8("a")], sequence: 1, ...ids, payload: utf8("image") };
const world = (edition) => ({ clock: systemClock, random, rules: quiet(edition) });
const agentOf = (edition, key) =>
  new Agent(world(edition), { edition, key, tamKeys, suit: { signers: [signer], ...ids } });

Deno.test("TEEP: the TAM installs what an agent of either suite requests, and deletes it when unneeded", async () => {
  for (const edition of EDITIONS) {
    for (const [index, key] of agentKeys.entries()) {
      const manifest = { ...sample, edition: suitEditionOf(edition) };
      const [install, remove] = [manifest, { ...manifest, sequence: 2, payload: undefined }].map((one) =>
        buildEnvelope(one, signer)
      );
      const offerings = [{ install, remove, onRequest: true }];
      const tam = new Tam(world(edition), {
        edition,
        keys: tamKeys,
        agentKeys,
        signers: [signer],
        offerings,
        attest: index === 1,
      });
      const agent = agentOf(edition, key);
      const [near, far] = memoryPair("http");
      const serving = answer(far, (request) => respond(tam, TEEP_TYPE, request));
      const installedAfterSession = async () => {
        assert.ok(await broker(near, TEEP_TYPE, (bytes) => agent.process(bytes)));
        return agent.processor.installed.length;
      };
      assert.equal(await installedAfterSession(), 0);
      assert.ok(agent.requestTa(sample.component));
      assert.equal(await installedAfterSession(), 1);
      assert.ok(!agent.requestTa(sample.component));
      assert.ok(agent.unrequestTa(sample.component));
      assert.equal(await installedAfterSession(), 0);
      await near.close();
      await serving;
    }
  }
});

Deno.test("TEEP: a TAM will not offer an envelope of a stranger", () => {
  const offerings = [{ install: buildEnvelope(sample, tamKeys[0]) }];
  assert.throws(
    () => new Tam(world(), { edition: "draft-06", keys: tamKeys, agentKeys, signers: [signer], offerings }),
    /no authorised key/,
  );
});

Deno.test("SUIT: a dependency is fetched, held to its digest, and installed", () => {
  const inner = signManifest(buildManifest(sample), [signer], sample.payload);
  const install = [
    CODES["set dependency"],
    0,
    CODES["set parameters"],
    mapOf([21, "#tc"]),
    CODES.fetch,
    0,
    CODES["process dependency"],
    0,
  ];
  const common = mapOf([1, [mapOf([1, Digest.toValue(digestOf(encodeCbor(inner.get(3))))])]]);
  const outer = (payload) =>
    encodeEnvelope(
      signManifest(mapOf([1, 1], [2, 1], [3, encodeCbor(common)], [9, encodeCbor(install)]), [signer], payload),
    );
  const processor = new SuitProcessor({ signers: [signer], ...ids });
  assert.equal(
    processor.apply([outer(buildEnvelope({ ...sample, sequence: 2 }, signer))]).requirement,
    "suit/processing/image",
  );
  assert.equal(processor.apply([outer(encodeEnvelope(inner))]), undefined);
  assert.deepEqual(processor.installed[0].image, sample.payload);
});

Deno.test("SUIT: try-each takes the first branch that holds, and a flood of commands ends", () => {
  const run = (then) =>
    new SuitProcessor({ signers: [signer], ...ids }).apply([buildEnvelope({ ...sample, then }, signer)]);
  const [fails, holds] = [encodeCbor([CODES.abort, 0]), encodeCbor([CODES["check image"], 0])];
  assert.equal(run([CODES["try each"], [fails, holds]]), undefined);
  assert.match(run([CODES["try each"], [fails, fails]]).message, /No alternative/);
  const nested = (
    depth,
  ) => [
    CODES["set component"],
    Array(20).fill(0),
    CODES["run sequence"],
    depth ? encodeCbor(nested(depth - 1)) : holds,
  ];
  assert.match(run(nested(6)).message, /more than 10000 commands/);
});

Deno.test("TEEP: messages go round in every edition", async () => {
  const token = fc.uint8Array({ minLength: 8, maxLength: 64 });
  const some = (member) => fc.array(member, { minLength: 1, maxLength: 3 });
  const id = fc.array(fc.uint8Array(), { maxLength: 3 });
  const message = fc.oneof(
    fc.record({
      type: fc.constant("QueryRequest"),
      token,
      suites: some(fc.constantFrom(1, 2)),
      versions: some(fc.nat()),
      items: fc.nat(15),
    }),
    fc.record({ type: fc.constant("QueryResponse"), token, evidence: fc.uint8Array(), unneeded: some(id) }),
    fc.record({ type: fc.constant("Update"), token, manifests: some(fc.uint8Array()) }),
    fc.record({ type: fc.constant("Success"), token, text: fc.string({ minLength: 1 }) }),
    fc.record({ type: fc.constant("Error"), token, code: fc.integer({ min: 1, max: 23 }), versions: some(fc.nat()) }),
  );
  await fc.assert(
    fc.property(message, fc.constantFrom(...EDITIONS), (sent, edition) => {
      const rules = quiet(edition);
      const read = readMessage(encodeMessage(sent, edition), edition, rules);
      assert.deepEqual(rules.findings, []);
      for (const name of Object.keys(sent)) assert.deepEqual(read[name], sent[name]);
    }),
    quick,
  );
});

Deno.test("TEEP and SUIT: noise and damage, signed or not, never crash a verifier or an endpoint", async () => {
  const manifest = encodeCbor(buildManifest(sample));
  const update = encodeMessage(
    { type: "Update", token: random.bytes(8), manifests: [buildEnvelope(sample, signer)] },
    "draft-06",
  );
  const damaged = (bytes) =>
    fc.tuple(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 })).map(([at, mask]) => flip(bytes, at, mask));
  const tam = new Tam(world(), { edition: "draft-06", keys: tamKeys, agentKeys: tamKeys, signers: [], offerings: [] });
  await fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), damaged(update)), damaged(manifest), (payload, inner) => {
      const signed = wrap(payload, tamKeys[0], "draft-06");
      const envelope = encodeEnvelope(signManifest(new Raw(inner), [signer], sample.payload));
      for (
        const [verifier, bytes] of [[teepVerifier, payload], [teepVerifier, signed], [suitVerifier, payload], [
          suitVerifier,
          envelope,
        ]]
      ) {
        assert.notEqual(verifier.verify({ bytes }, {}).verdict, "pass");
        verifier.inspect({ bytes }, {});
      }
      const agent = agentOf("draft-06", agentKeys[0]);
      agent.process(signed);
      assert.ok(agent.processor.installed.every(({ image }) => image.toHex() === sample.payload.toHex()));
      agent.processor.apply([envelope]);
      assert.equal(tam.process(signed), undefined);
    }),
    quick,
  );
});

Deno.test("TEEP: a finding's offset counts from the start of the signed message", () => {
  const bytes = wrap(encodeMessage({ type: "Success", token: Uint8Array.of(9) }, "draft-06"), agentKeys[0], "draft-06");
  const [{ offset, length }] = teepVerifier.verify({ bytes }, {}).findings;
  assert.equal(bytes.subarray(offset, offset + length).toHex(), "4109");
});
