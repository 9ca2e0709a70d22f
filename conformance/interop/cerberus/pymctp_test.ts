import assert from "node:assert/strict";
import { join } from "node:path";
import { Memory } from "../../../reference/cerberus-challenge/judge/memory.ts";
import { Conversation, UNJUDGED } from "../../../reference/cerberus-challenge/conversation.ts";
import { encodeMessage, request } from "../../../reference/cerberus-challenge/header.ts";
import { requirements, Rot, RotPort } from "../../../reference/cerberus-challenge/mod.ts";
import { concat, fromHex, hex } from "../../../reference/common/bytes.ts";
import { systemClock } from "../../../reference/common/clock.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import { Assembler } from "../../../reference/mctp/assembler.ts";
import { serial, smbus } from "../../../reference/mctp/binding.ts";
import { Control, controlRequest } from "../../../reference/mctp/control.ts";
import { fragment } from "../../../reference/mctp/packet.ts";
import { python, runProgram } from "../peers.ts";

async function pymctp(jobs: unknown[][]) {
  const words = [await python("pymctp==0.4.0", "scapy==2.8.0"), join(import.meta.dirname!, "pymctp_peer.py")];
  return JSON.parse((await runProgram(words, { stdin: JSON.stringify(jobs) })).text);
}

const random = seededRandom("pymctp");
const addresses = { to: 0x41, from: 0x10 };
const wireOf = (body: Uint8Array, tag = 0) =>
  smbus.wrap(fragment({ destination: 0x0b, source: 0x0a, owner: true, tag, body })[0], addresses);

Deno.test("pymctp: both bindings give the same bytes for 200 messages", async () => {
  const packets = Array.from({ length: 200 }, () => {
    const [destination, source, flags] = random.bytes(3);
    const message = { destination, source, owner: flags > 127, tag: flags & 7, body: random.bytes(random.int(2, 300)) };
    return fragment(message, random.int(64, 240), random.int(0, 3));
  }).flat();
  const theirs = await pymctp(
    packets.map(({ destination: dst, source: src, som, eom, sequence, owner, tag, payload }) => [
      "wrap",
      { dst, src, som, eom, pkt_seq: sequence, to: owner, tag },
      hex(payload),
    ]),
  );
  for (const [index, packet] of packets.entries()) {
    const frame = fromHex(theirs[index][1]);
    const escaped = [...frame.subarray(3, -3)].flatMap((byte) =>
      byte === 0x7e || byte === 0x7d ? [0x7d, byte - 0x20] : [byte]
    );
    assert.equal(hex(smbus.wrap(packet, addresses)), theirs[index][0]);
    assert.equal(hex(serial().wrap(packet, addresses)), hex(concat(frame.subarray(0, 3), escaped, frame.subarray(-3))));
  }
});

Deno.test("pymctp: its fragments assemble, but for the first being a byte too long", async () => {
  const payloads = [10, 64, 100, 128, 300].map((length) => random.bytes(length));
  const asked = hex(wireOf(encodeMessage(request("deviceId", {}))));
  const theirs: string[][] = await pymctp(payloads.map((payload) => ["fragment", asked, hex(payload)]));
  for (const [index, wires] of theirs.entries()) {
    const frames = wires.map((wire) => smbus.unwrap(fromHex(wire)));
    assert.ok(frames.every(({ flaw, checksum }) => !flaw && checksum === "good"));
    const faults = new Set<string>();
    const assembler = new Assembler(4096, (fault, present) => (present && faults.add(fault), false));
    const { message } = frames.map(({ packet }) => assembler.add(packet!)).at(-1)!;
    assert.equal(hex(message!.body), `7e${hex(payloads[index])}`);
    // pymctp does not count the message type toward the packet's size, so a middle packet is shorter than the first.
    assert.deepEqual([...faults], wires.length > 2 ? ["uneven-packet"] : []);
  }
});

const CONTROL_REQUESTS = [[Control.getEid], [Control.getVersions, 0xff], [Control.getMessageTypes], [
  Control.setEid,
  0,
  0x20,
]];

Deno.test("pymctp: its endpoint's control responses pass the judges", async () => {
  const wires = CONTROL_REQUESTS.map(([command, ...data], tag) =>
    wireOf(controlRequest(command, tag + 9, ...data), tag)
  );
  const theirs: string[][] = await pymctp(wires.map((wire) => ["answer", hex(wire)]));
  const rules = new Rules(requirements);
  const conversation = new Conversation(smbus, new Memory(), rules, UNJUDGED);
  for (const [index, wire] of wires.entries()) {
    conversation.see("to-device", wire);
    for (const reply of theirs[index]) conversation.see("from-device", fromHex(reply));
  }
  assert.equal(conversation.messages, 2 * wires.length);
  assert.deepEqual(rules.findings, [], JSON.stringify(theirs));
});

Deno.test("pymctp: it reads the reference's responses", async () => {
  const port = new RotPort(new Rot({ clock: systemClock, random, rules: new Rules(requirements) }), smbus);
  const offer = { maxMessage: 4096, maxPacket: 64, mode: 0x97, features: 0, publicKey: 0x50, encryption: 0x82 };
  const bodies = [
    controlRequest(Control.getEid, 1),
    encodeMessage(request("deviceId", {})),
    encodeMessage(request("capabilities", offer)),
  ];
  const [eid, ids, capabilities] = await pymctp(bodies.map((body) => ["dissect", hex(port.hear(wireOf(body))[0])]));
  assert.deepEqual([eid.name, eid.eid], ["GetEndpointID", 0x0b]);
  assert.deepEqual([ids.vendor_id, ids.device_id, ids.subsystem_vid, ids.subsystem_id], [0xffff, 1, 0xffff, 2]);
  assert.deepEqual([capabilities.max_message, capabilities.max_packet, capabilities.crypto_timeout], [4096, 247, 10]);
});
