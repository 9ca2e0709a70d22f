import assert from "node:assert/strict";
import * as fc from "fast-check";
import { memoryPair } from "../../transports/memory.ts";
import { concat, flip, hex, utf8 } from "../common/bytes.ts";
import { SimulatedClock } from "../common/clock.ts";
import { generateKey, publicKey, rsaTestKey, symmetricKey, toSpki } from "../common/crypto/mod.ts";
import { answer } from "../common/endpoint.ts";
import { UNJUDGED } from "../common/placed_rules.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { quick } from "../common/test_support.ts";
import { issueCertificate } from "../common/x509/mod.ts";
import * as ccnx from "./mod.ts";
import { writeName } from "./name.ts";
import { RETURN } from "./numbers.ts";
import { readPacket } from "./read.ts";
import { hashValue } from "./tlv.ts";
import { vmac128 } from "./vmac.ts";

const { ccnxVerifier: verifier, parseName } = ccnx;
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const anyName = fc.array(fc.record({ type: fc.constantFrom(1, 2, 16, 0x1000, 0x1fff), value: fc.uint8Array() }))
  .map((name) => name.map((segment) => ({ ...segment })));
const anyHash = maybe(fc.uint8Array().map((bytes) => hashValue(bytes)));
const common = { name: anyName, payload: maybe(fc.uint8Array()) };
const anyFields = fc.oneof(
  fc.record({
    ...common,
    type: fc.constant("interest"),
    hopLimit: fc.nat(255),
    lifetime: maybe(fc.nat()),
    keyIdRestriction: anyHash,
    hashRestriction: anyHash,
  }),
  fc.record({
    ...common,
    type: fc.constant("object"),
    cacheTime: maybe(fc.maxSafeNat()),
    expiry: maybe(fc.maxSafeNat()),
  }),
);

Deno.test("CCNx: any packet and any name survive writing and reading", async () => {
  await fc.assert(
    fc.property(anyFields, (fields) => {
      const bytes = ccnx.writePacket({ ...fields, signer: { algorithm: "crc32c" }, messageHash: "sha512" });
      const packet = readPacket(bytes, UNJUDGED, "draft-03");
      for (const name of Object.keys(fields)) assert.deepEqual(packet[name], fields[name], name);
      assert.equal(verifier.verify({ bytes }, {}).verdict, "pass");
      assert.deepEqual(parseName(ccnx.formatName(fields.name)), fields.name);
    }),
    quick,
  );
  assert.equal(hex(writeName(parseName("ccnx:/foo/bar/yo"))), "0000001400010003666f6f0001000362617200010002796f");
});

Deno.test("CCNx: no change to what a checksum covers passes, and noise never throws", async () => {
  await fc.assert(
    fc.property(anyFields, fc.nat(), fc.integer({ min: 1, max: 255 }), fc.uint8Array(), (fields, at, mask, noise) => {
      const whole = ccnx.writePacket({ ...fields, signer: { algorithm: "crc32c" } });
      const damaged = flip(whole, whole[7] + at % (whole.length - whole[7]), mask);
      for (const bytes of [damaged, noise, whole.subarray(0, at % whole.length)]) {
        assert.notEqual(verifier.verify({ bytes }, {}).verdict, "pass");
        JSON.stringify(verifier.inspect({ bytes }, {}));
      }
    }),
    quick,
  );
});

Deno.test("CCNx: refusals alone, the host's signature alone, a stray object and an unfit key are inconclusive", () => {
  const [name, secret] = [parseName("/a"), seededRandom(1).bytes(32)];
  const [mac, signature] = [
    { algorithm: "hmac-sha256", key: symmetricKey(secret) },
    { algorithm: "secp256k1", key: generateKey("secp256k1", seededRandom(2)) },
  ];
  const verdict = (answer, keys) => {
    const transcript = [["to-device", { type: "interest", signer: mac }], ["from-device", answer]]
      .map(([dir, fields]) => ({ dir, bytes: ccnx.writePacket({ name, ...fields }) }));
    return verifier.verify({ bytes: new Uint8Array(0), transcript }, { keys }).verdict;
  };
  assert.equal(verdict({ type: "object", signer: mac }, [secret]), "pass");
  assert.equal(verdict({ type: "return", returnCode: 1, signer: mac }, [secret]), "inconclusive");
  assert.equal(verdict({ type: "object", signer: mac, name: parseName("/b") }, [secret]), "inconclusive");
  assert.equal(verdict({ type: "object" }, [secret]), "inconclusive");
  assert.equal(verdict({ type: "object", signer: signature }, [secret]), "inconclusive");
});

Deno.test("CCNx: VMAC gives the tags of its draft", () => {
  const tags = {
    0: "472766c70f74ed23481d6d7de4e80dac",
    1: "4ee815a06a1d71edd36fc75d51188a42",
    16: "09f2c80c8e1007a0c12fae19fe4504ae",
    100: "66438817154850c61d8a412164803bcb",
  };
  for (const [times, tag] of Object.entries(tags)) {
    assert.equal(hex(vmac128(utf8("abcdefghijklmnop"), utf8("bcdefghi"), utf8("abc".repeat(times)))), tag);
  }
});

function network(limits) {
  const clock = new SimulatedClock();
  const forwarder = new ccnx.Forwarder({ clock, random: seededRandom(1), rules: new Rules(ccnx.requirements) }, {
    limits,
  });
  const face = (options) => {
    const [near, far] = memoryPair("stream");
    forwarder.serve(far, options);
    return near;
  };
  return { clock, forwarder, face };
}

Deno.test("CCNx: a consumer gets signed objects by the longest prefix, and refuses another signer's", async () => {
  const { clock, face } = network();
  const [key, other] = ["a", "b"].map((seed) => generateKey("secp256k1", seededRandom(seed)));
  const name = parseName("ccnx:/a/b/c");
  for (const prefix of ["ccnx:/a/b", "ccnx:/a"]) {
    const producer = new ccnx.Producer(clock);
    producer.publish({ name, payload: utf8(prefix), signer: { algorithm: "secp256k1", key } });
    producer.serve(face({ routes: [parseName(prefix)] }));
  }
  const ask = (keys, interest) => clock.run(() => new ccnx.Consumer(face(), clock, { keys }).request(interest));
  assert.deepEqual(
    (await ask([publicKey(key)], { name, keyIdRestriction: ccnx.keyIdOf(key) })).payload,
    utf8("ccnx:/a/b"),
  );
  assert.equal(await ask([other, symmetricKey(new Uint8Array(32))], { name }), undefined);
  const back = await ask(undefined, { name: parseName("ccnx:/a/none"), hopLimit: 9 });
  assert.deepEqual([back.type, back.returnCode, back.hopLimit], ["return", RETURN.noRoute, 9]);
});

Deno.test("CCNx: a consumer takes no object that is malformed, or that borrows its KeyId", async () => {
  const [key, other] = ["a", "b"].map((seed) => generateKey("secp256k1", seededRandom(seed)));
  const [name, keyId] = [parseName("/a"), ccnx.keyIdOf(key)];
  const takes = async (key, more) => {
    const [clock, [near, far]] = [new SimulatedClock(), memoryPair("datagram")];
    const signer = { algorithm: "secp256k1", key, keyId, publicKey: toSpki(key) };
    answer(far, () => ({ bytes: ccnx.writePacket({ type: "object", name, signer, more }) }));
    return await clock.run(() => new ccnx.Consumer(near, clock).request({ name, keyIdRestriction: keyId })) !==
      undefined;
  };
  assert.deepEqual([await takes(key), await takes(other), await takes(key, [writeName(name)])], [true, false, false]);
});

/** The verdict on a producer that is sent these Interests and sends these objects, and the musts that it breaks. */
function recorded(...drafts) {
  const transcript = drafts.map((draft) => ({
    dir: draft.type === "interest" ? "to-device" : "from-device",
    bytes: ccnx.writePacket({ type: "object", name: parseName("/a"), ...draft }, "rfc8609"),
  }));
  const options = { edition: "rfc8609", signature: false };
  const { verdict, findings } = verifier.verify({ bytes: new Uint8Array(0), transcript }, options);
  return [verdict, ...findings.filter(({ level }) => level === "must").map(({ requirement }) => requirement)];
}

Deno.test("CCNx: no number or kind of earlier Interests lets a wrong answer pass", () => {
  const asks = (more) => ({ type: "interest", ...more });
  const hashes = Array.from({ length: 200 }, (_, n) => asks({ hashRestriction: hashValue(utf8(`${n}`)) }));
  assert.deepEqual(recorded(...hashes, {}), ["fail", "ccnx-messages/3.6.2.1.2/match"]);
  assert.deepEqual(recorded(...hashes, asks(), {}), ["pass"]);
  assert.deepEqual(recorded(asks({ hashRestriction: hashValue(utf8("x")).with(1, 9) }), {}), ["inconclusive"]);
  assert.deepEqual(recorded(asks(), {}, hashes[0], {}), ["inconclusive"]);
  assert.deepEqual(recorded(asks(), {}, {}), ["pass"]);
  const hashRestriction = hashValue(ccnx.writePacket({ type: "object" }).subarray(8));
  assert.deepEqual(recorded(asks({ hashRestriction }), { name: undefined }), ["pass"]);
  assert.deepEqual(recorded(asks({ hashRestriction, keyIdRestriction: hashRestriction }), { name: undefined }), [
    "fail",
    "ccnx-messages/3.6.2.1.1/match",
  ]);
});

Deno.test("CCNx: a KeyLink binds only the object that it selects, and a MAC's binds none", () => {
  const [key, next] = ["a", "b"].map((seed) => generateKey("secp256k1", seededRandom(seed)));
  const name = parseName("/key");
  const other = { name, signer: { algorithm: "secp256k1", key: next, publicKey: toSpki(next) } };
  const signer = { algorithm: "secp256k1", key, keyLink: { name } };
  assert.deepEqual(recorded({ signer }, other), ["fail", "rfc8569/8.4/linked-key"]);
  const selective = { ...signer, keyLink: { name, keyIdRestriction: ccnx.keyIdOf(key) } };
  const mac = { ...signer, algorithm: "hmac-sha256", key: symmetricKey(new Uint8Array(32)) };
  for (const signer of [selective, mac]) assert.deepEqual(recorded({ signer }, other), ["pass"]);
});

Deno.test("CCNx: a KeyId is held to a certificate's key as it is written there", () => {
  const key = generateKey("secp256k1", seededRandom("a"));
  const whole = toSpki(key);
  const spki = concat(
    [0x30, 0x36],
    whole.subarray(2, 20),
    [3, 0x22, 0, 2 + whole.at(-1) % 2],
    whole.subarray(-64, -32),
  );
  const certificate = issueCertificate(key, { subject: "CN=Assay", spki, signWith: rsaTestKey(2048) });
  const named = (keyId) => recorded({ signer: { algorithm: "secp256k1", key, keyId, certificate } });
  assert.deepEqual(named(hashValue(spki)), ["pass"]);
  assert.deepEqual(named(flip(hashValue(spki))), ["fail", "rfc8569/8.4/key-id"]);
});

Deno.test("CCNx: a producer returns an Interest whose checksum is wrong", async () => {
  const [producer, [near, far], name] = [
    new ccnx.Producer(new SimulatedClock()),
    memoryPair("datagram"),
    parseName("/a"),
  ];
  producer.publish({ name });
  producer.serve(far);
  const interest = ccnx.writePacket({ type: "interest", name, signer: { algorithm: "crc32c" } });
  for (const [bytes, type] of [[interest, "object"], [flip(interest), "return"]]) {
    await near.write(bytes);
    assert.equal(readPacket((await near.read()).bytes, UNJUDGED, "draft-03").type, type);
  }
});

Deno.test("CCNx: a flood fills the forwarder's tables to their limits and no further", async () => {
  const { clock, forwarder, face } = network({ pending: 50, cached: 20, routes: 1 });
  const [upstream, consumer] = [face({ routes: [[]] }), face()];
  let refusals = 0;
  answer(consumer, ({ bytes }) => void (refusals += bytes[1] === 2 && bytes[5] === RETURN.noResources));
  const flood = (link, type) =>
    clock.run(async () => {
      for (let i = 0; i < 500; i++) await link.write(ccnx.writePacket({ type, name: parseName(`/n/${i}`) }));
      await clock.sleep(1);
    });
  await flood(consumer, "interest");
  assert.deepEqual([forwarder.sizes, refusals], [{ routes: 1, pending: 50, cached: 0 }, 450]);
  await flood(upstream, "object");
  assert.deepEqual(forwarder.sizes, { routes: 1, pending: 0, cached: 20 });
  await assert.rejects(forwarder.serve(memoryPair("stream")[0], { routes: [[]] }), /at most 1 routes/);
});
