import assert from "node:assert/strict";
import * as fc from "fast-check";
import { memoryPair } from "../../transports/memory.ts";
import { flip, hex, utf8 } from "../common/bytes.ts";
import { SimulatedClock } from "../common/clock.ts";
import { UNJUDGED } from "../common/placed_rules.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { quick } from "../common/test_support.ts";
import { readMessage, writeMessage } from "./codec.ts";
import { content, fabricAddress, nodeAt, requirements, weaveMessageVerifier as verifier, WeaveNode } from "./mod.ts";

const keys = [{ index: 0x2001, aes: new Uint8Array(16).fill(1), hmac: new Uint8Array(20).fill(2) }];
const ends = { source: 1n, destination: 2n };
const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const anyMessage = fc.record({
  prologue: fc.record({
    version: fc.constantFrom(1, 2),
    encryption: fc.nat(1),
    keyIndex: fc.constant(0x2001),
    id: word,
    source: fc.constantFrom(1n, undefined),
    destination: fc.constantFrom(2n, undefined),
  }),
  exchange: fc.record({
    reserved: fc.constant(undefined),
    reliable: fc.boolean(),
    initiator: fc.boolean(),
    type: fc.nat(5),
    id: fc.nat(0xffff),
    profile: fc.oneof(fc.nat(1), word),
    ack: fc.option(word, { nil: undefined }),
    payload: fc.uint8Array(),
  }),
});

Deno.test("Weave messages: any message survives writing and reading, and an encrypted one no change", async () => {
  await fc.assert(
    fc.property(anyMessage, fc.nat(), (message, at) => {
      const bytes = writeMessage(message, { keys, ...ends });
      const read = readMessage(bytes, UNJUDGED, { keys, ...ends });
      assert.deepEqual([read.exchange, read.prologue.id], [{ ...message.exchange }, message.prologue.id]);
      if (!message.prologue.encryption) return;
      const damaged = flip(bytes, 2 + at % (bytes.length - 2));
      assert.equal(readMessage(damaged, UNJUDGED, { keys, ...ends }).exchange, undefined);
    }),
    quick,
  );
});

Deno.test("Weave messages: any bytes and any transcript get a verdict", async () => {
  const damaged = fc.tuple(anyMessage, fc.nat(30), fc.nat(255))
    .map(([message, at, mask]) => flip(writeMessage(message, { keys, ...ends }), at, mask));
  const entry = fc.record({
    dir: fc.constantFrom("to-device", "from-device"),
    bytes: fc.oneof(damaged, fc.uint8Array()),
  });
  await fc.assert(
    fc.property(fc.array(entry, { minLength: 1 }), fc.constantFrom(undefined, "stream"), (transcript, binding) => {
      for (const artefact of [{ bytes: transcript[0].bytes }, { bytes: new Uint8Array(0), transcript }]) {
        const options = { side: "both", extra: { binding } };
        const { verdict, findings } = verifier.verify(artefact, options);
        assert.equal(verdict === "fail", findings.some(({ level }) => level === "must"));
        JSON.stringify(verifier.inspect(artefact, options));
      }
    }),
    quick,
  );
});

Deno.test("Weave messages: a recording in which the device says nothing, or only refuses, does not pass", () => {
  const verdict = (...names) => {
    const transcript = names.map((name, id) => {
      const exchange = { ...content(name), id, initiator: true };
      return { dir: "from-device", bytes: writeMessage({ prologue: { version: 2, encryption: 0, id }, exchange }) };
    });
    return verifier.verify({ bytes: new Uint8Array(0), transcript }, {}).verdict;
  };
  assert.deepEqual(
    [verdict(), verdict("Null", "Key Error"), verdict("Key Error", "Echo Request")],
    ["inconclusive", "inconclusive", "pass"],
  );
});

Deno.test("Weave nodes: over a link that loses, repeats and reorders, each request is handled once", async () => {
  const clock = new SimulatedClock();
  const random = seededRandom("lossy");
  const env = { clock, random, rules: new Rules(requirements) };
  const lossy = (link) => ({
    kind: link.kind,
    read: (signal) => link.read(signal),
    close: () => link.close(),
    write(bytes) {
      for (let copies = random.pick([0, 1, 1, 2]); copies > 0; copies--) {
        clock.after(random.int(1, 400), () => link.write(bytes).catch(() => {}));
      }
      return Promise.resolve();
    },
  });
  const handled = [];
  const common = { keys, retransmission: { interval: 200, count: 12 }, firstId: () => 2 ** 32 - 20 };
  const client = new WeaveNode(env, { id: 1n, ...common });
  const application = ({ payload }, reply) => (handled.push(payload[0]), reply({ profile: 9, type: 2, payload }, true));
  const server = new WeaveNode(env, { id: 2n, application, ...common });
  const [near, far] = memoryPair("datagram");
  const serving = [client.serve(lossy(near), { peer: 2n }), server.serve(lossy(far))];
  const ask = async (number) => {
    const request = { profile: 9, type: 1, payload: Uint8Array.of(number) };
    return (await client.request(2n, request, { reliable: true, keyIndex: 0x2001 }))?.payload[0];
  };
  const numbers = Array.from({ length: 40 }, (_, i) => i);
  const answers = [];
  await clock.run(async () => {
    for (let i = 0; i < numbers.length; i += 2) answers.push(...await Promise.all([ask(i), ask(i + 1)]));
  });
  assert.deepEqual([answers, handled.toSorted((a, b) => a - b)], [numbers, numbers]);
  await Promise.all([near.close(), far.close(), ...serving]);
});

Deno.test("Weave nodes: Echo and a tunnelled packet cross a stream", async () => {
  const clock = new SimulatedClock();
  const env = { clock, random: seededRandom(1), rules: new Rules(requirements) };
  const packets = [];
  const client = new WeaveNode(env, { id: 1n, keys });
  const server = new WeaveNode(env, { id: 2n, keys, onPacket: (packet) => packets.push(hex(packet)) });
  const [near, far] = memoryPair("stream");
  const serving = [client.serve(near, { peer: 2n }), server.serve(far)];
  const packet = flip(new Uint8Array(40), 0, 0x60);
  client.tunnel(2n, packet, 0x2001);
  const response = await clock.run(() => client.request(2n, content("Echo Request", utf8("hi")), { reliable: true }));
  assert.deepEqual([response.payload, response.ack, packets], [utf8("hi"), undefined, [hex(packet)]]);
  await Promise.all([near.close(), ...serving]);
});

Deno.test("Weave nodes: an address in the fabric gives the node id", () => {
  const [fabric, node] = [0x1122334455667788n, 0x18b4300000000002n];
  const address = fabricAddress(fabric, 1, node);
  assert.equal(hex(address), "fd445566778800011ab4300000000002");
  assert.deepEqual([nodeAt(fabric, address), nodeAt(fabric + 1n, address)], [node, undefined]);
});
