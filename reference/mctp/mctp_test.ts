import assert from "node:assert/strict";
import * as fc from "fast-check";
import { splitStream } from "../../transports/framed.ts";
import { concatAll, fromHex, hex, utf8 } from "../common/bytes.ts";
import { quick } from "../common/test_support.ts";
import { Assembler } from "./assembler.ts";
import { pec, serial, smbus } from "./binding.ts";
import { fragment } from "./packet.ts";

const addresses = { to: 0x41, from: 0x10 };
const route = { destination: 0x0b, source: 0x0a, owner: true, tag: 0 };
const byte = fc.integer({ min: 0, max: 255 });
/** Rich in the bytes that framing treats specially. */
const bytes = (maxLength: number) =>
  fc.array(fc.oneof(byte, fc.constantFrom(0x7e, 0x7d, 1)), { minLength: 1, maxLength, size: "max" }).map((list) =>
    Uint8Array.from(list)
  );
const messages = fc.record({ destination: byte, source: byte, owner: fc.boolean(), tag: fc.nat(7), body: bytes(400) });

Deno.test("mctp: a known packet in both bindings", () => {
  const [packet] = fragment({ ...route, body: fromHex("7e14140003") });
  assert.equal(pec(utf8("123456789")), 0xf4);
  assert.equal(hex(smbus.wrap(packet, addresses)), "820f0a21010b0ac87e1414000380");
  assert.equal(hex(serial().wrap(packet, addresses)), "7e0109010b0ac87d5e14140003d4307e");
});

Deno.test("mctp: any message survives fragmenting, framing and assembly", async () => {
  for (const binding of [smbus, serial(), serial(true)]) {
    await fc.assert(
      fc.property(messages, fc.integer({ min: 64, max: 250 }), fc.nat(3), (message, size, first) => {
        const sent = fragment(message, size, first).map((packet) => binding.wrap(packet, addresses));
        const wires = binding.framer
          ? [...splitStream(concatAll(sent), binding.framer)].map(({ bytes }) => bytes)
          : sent;
        const assembler = new Assembler(4096);
        const progress = wires.map(binding.unwrap).map(({ packet, flaw, checksum }) => {
          assert.deepEqual([flaw, checksum], [undefined, "good"]);
          return assembler.add(packet!);
        });
        assert.deepEqual(progress.at(-1)!.message, { ...message });
      }),
      quick,
    );
  }
});

Deno.test("mctp: a serial line finds its frames again after any noise, and frames may share a flag", async () => {
  const line = serial();
  const frame = line.wrap(fragment({ ...route, body: utf8("payload") })[0], addresses);
  const sound = (stream: Uint8Array) =>
    [...splitStream(stream, line.framer!)].filter(({ bytes }) => line.unwrap(bytes).checksum === "good").length;
  await fc.assert(fc.property(bytes(100), (noise) => sound(concatAll([noise, frame, frame, frame])) >= 2), quick);
  assert.equal(sound(concatAll([frame, frame.subarray(1)])), 2);
});

Deno.test("mctp: no run of packets makes the assembler hold more than its limit", async () => {
  const packets = fc.record({
    som: fc.boolean(),
    sequence: fc.nat(3),
    tag: fc.nat(1),
    length: fc.constantFrom(0, 64, 64, 250),
  });
  await fc.assert(
    fc.property(fc.array(packets, { maxLength: 200 }), (list) => {
      const assembler = new Assembler(128);
      for (const { length, ...packet } of list) {
        assembler.add({ ...route, ...packet, version: 1, eom: false, payload: new Uint8Array(length) });
        assert.ok(assembler.held <= 128);
      }
    }),
    quick,
  );
});
