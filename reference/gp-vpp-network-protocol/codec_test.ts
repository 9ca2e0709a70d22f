import assert from "node:assert/strict";
import * as fc from "fast-check";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { quick } from "../common/test_support.ts";
import { Arbiter } from "./arbiter.ts";
import { Domain } from "./messages.ts";
import {
  command,
  decodePacket,
  DEFAULT_BINDING,
  encodePacket,
  HEADER_ORDERS,
  packetsOf,
  Reassembler,
} from "./packet.ts";
import { requirements } from "./requirements.ts";
import { Router } from "./router.ts";
import { vnpVerifier } from "./verify.ts";

Deno.test("a message survives fragmentation under any MTU and header order", async () => {
  const data = fc.uint8Array({ maxLength: 900, size: "max" });
  await fc.assert(
    fc.property(data, fc.integer({ min: 6, max: 300 }), fc.constantFrom(...HEADER_ORDERS), (data, mtu, headerOrder) => {
      const [message, reassembler] = [command(0x21, data), new Reassembler()];
      const wire = packetsOf({ source: 2, destination: 3, pipe: 9 }, message, mtu)
        .map((packet) => encodePacket(packet, { headerOrder }));
      assert.ok(wire.every(({ length }) => length <= mtu));
      assert.deepEqual(wire.map((bytes) => reassembler.add(decodePacket(bytes, { headerOrder }))).filter(Boolean), [
        message,
      ]);
    }),
    quick,
  );
});

Deno.test("any packets leave the router serving, and get a verdict", async () => {
  const packet = fc.record({
    source: fc.nat(3),
    destination: fc.nat(4),
    pipe: fc.constantFrom(0, 1, 8, 0x7f),
    last: fc.constantFrom(true, true, false),
    fragment: fc.tuple(
      fc.constantFrom(1, 2, 0x10, 0x12, 0x13, 0x41, 0x50, 0x51, 0x52, 0x80),
      fc.uint8Array({ maxLength: 40 }),
    )
      .map(([head, rest]) => Uint8Array.of(head, ...rest)),
  });
  await fc.assert(
    fc.property(fc.array(packet, { size: "medium" }), fc.uint8Array(), (packets, noise) => {
      const router = new Router(new Rules(requirements), seededRandom("router"), DEFAULT_BINDING);
      const port = { domain: Domain.TEE, send: () => {} };
      router.install(Domain.TRE);
      router.controller.register(port, Domain.TEE);
      for (const each of packets) router.receive(port, each);
      const replies = [];
      const [ask] = packetsOf({ source: 1, destination: 0, pipe: 0 }, command(2, [5]));
      router.receive({ domain: Domain.TEE, send: (reply) => replies.push([...reply.fragment]) }, ask);
      assert.deepEqual(replies, [[0x80, 0x01, 0x0e]]);
      const transcript = packets.map((each, index) => ({
        dir: index % 2 ? "to-device" : "from-device",
        bytes: encodePacket(each, DEFAULT_BINDING),
      }));
      for (const artefact of [{ bytes: noise }, { bytes: noise, transcript }]) {
        JSON.stringify([vnpVerifier.verify(artefact, { side: "both" }), vnpVerifier.inspect(artefact, {})]);
      }
    }),
    quick,
  );
});

Deno.test("the arbiter gives equals their turns, and lets a higher priority go first", () => {
  const served = [];
  const arbiter = new Arbiter(1, (_, item) => served.push(item));
  for (const [host, item] of [[2, "a"], [3, "b"], [4, "c"], [2, "d"]]) arbiter.offer(host, 5, item);
  assert.deepEqual(served, ["a", "d"]);
  arbiter.rest(2);
  arbiter.offer(2, 5, "e");
  arbiter.offer(5, 9, "urgent");
  for (const host of [5, 4]) arbiter.rest(host);
  assert.deepEqual(served, ["a", "d", "b", "urgent", "c", "e"]);
});
