/** Packets that must not be acted on (3.2, 6.5). The `Conversation` sees the flaw, and judges any response. */
import { MAX_MESSAGE } from "../../../../reference/cerberus-challenge/header.ts";
import { concat, flip } from "../../../../reference/common/bytes.ts";
import { BASELINE, type Packet } from "../../../../reference/mctp/packet.ts";
import type { Test } from "../../../engine/mod.ts";
import { DEVICE_ID, type Driver, isServed } from "./driver.ts";
import { onBinding, type RotShape, test } from "./shape.ts";

/** An id that no endpoint behind the address is likely to have. */
const STRANGER = 0xf3;

async function sendDamaged(rot: Driver, damage: (wire: Uint8Array) => Uint8Array): Promise<void> {
  const [packet] = rot.packets(DEVICE_ID);
  await rot.provoke([damage(rot.wrap(packet))], packet.tag);
}

function sendAltered(rot: Driver, change: Partial<Packet>): Promise<Uint8Array | undefined> {
  return rot.provokeWith([{ ...rot.packets(DEVICE_ID)[0], ...change }]);
}

/** A message in packets of the given sizes, and then one with the rest. */
function cut(rot: Driver, body: Uint8Array, ...sizes: number[]): Packet[] {
  const [first] = rot.packets(body);
  let at = 0;
  return [...sizes, body.length].map((size, index) => {
    return {
      ...first,
      som: index === 0,
      eom: index === sizes.length,
      sequence: index,
      payload: body.subarray(at, at += size),
    };
  });
}

export const tests: Test<RotShape>[] = [
  test("damage/bad-pec", "does not act on a packet with a wrong PEC", {
    covers: ["cerberus-challenge/3.2/bad-pec"],
    applies: onBinding("smbus"),
    run: ({ rot }) => sendDamaged(rot, flip),
  }),
  test("damage/missing-pec", "does not act on a packet without a PEC", {
    covers: ["cerberus-challenge/3.2/missing-pec"],
    applies: onBinding("smbus"),
    run: ({ rot }) => sendDamaged(rot, (wire) => wire.subarray(0, -1)),
  }),
  test("damage/bad-checksum", "does not act on a serial frame with a wrong checksum", {
    covers: ["mctp/DSP0253/bad-checksum"],
    applies: onBinding("serial"),
    async run({ rot }): Promise<void> {
      // The frame of another tag has another checksum, and differs in nothing else that could need an escape.
      const [packet] = rot.packets(DEVICE_ID);
      const [right, other] = [packet, { ...packet, tag: packet.tag ^ 1 }].map((one) => rot.wrap(one));
      const at = right.findIndex((byte, index) => byte !== other[index]);
      await rot.provoke([other.with(at, right[at])], packet.tag);
    },
  }),
  test("damage/no-start", "does not act on the end of a message that never began", {
    covers: ["mctp/DSP0236/no-start", "cerberus-challenge/6.5/transport-codes"],
    run: async ({ rot }) => void await sendAltered(rot, { som: false }),
  }),
  test("damage/sequence-gap", "does not act on a message that skips a sequence number", {
    covers: ["mctp/DSP0236/sequence-gap"],
    async run({ rot }): Promise<void> {
      const skipping = ([first, last]: Packet[]): Packet[] => [first, { ...last, sequence: 2 }];
      await rot.provokeWith(skipping(cut(rot, DEVICE_ID, 3)));
      if (rot.facts.features.includes("sessions")) {
        await rot.provokeWith(skipping(cut(rot, (await rot.longRequest()).body, BASELINE)));
      }
    },
  }),
  test("damage/uneven-packet", "does not act on a message with a short middle packet", {
    covers: ["mctp/DSP0236/uneven-packet"],
    async run({ rot }): Promise<void> {
      await rot.provokeWith(cut(rot, DEVICE_ID, 3, 1));
      if (rot.facts.features.includes("sessions")) {
        await rot.provokeWith(cut(rot, (await rot.longRequest()).body, BASELINE, 8));
      }
    },
  }),
  test("damage/overflow", "refuses a message of 4097 bytes, and goes on", {
    covers: ["cerberus-challenge/3.5/overflow"],
    async run({ rot, expect }): Promise<void> {
      await rot.attempt(rot.packets(concat(DEVICE_ID, new Uint8Array(MAX_MESSAGE + 1 - DEVICE_ID.length))), rot.limit);
      const next = await rot.attempt(rot.packets(DEVICE_ID));
      expect("cerberus-challenge/3.5/overflow", next, "the response to the next request").toSatisfy(
        isServed,
        "the device id",
      );
    },
  }),
  test("damage/other-version", "does not act on a packet of another header version", {
    covers: ["mctp/DSP0236/other-version"],
    run: async ({ rot }) => void await sendAltered(rot, { version: 2 }),
  }),
  test("damage/stray-response", "does not take a response for a request", {
    covers: ["mctp/DSP0236/stray-response"],
    run: async ({ rot }) => void await sendAltered(rot, { owner: false }),
  }),
  test("damage/other-eid", "does not act on a packet for another endpoint", {
    covers: ["mctp/DSP0236/other-eid"],
    applies: ({ facts }) => facts.eid !== 0 || "The device has not been given an endpoint id.",
    async run({ rot, expect, facts }): Promise<void> {
      const response = await sendAltered(rot, { destination: facts.eid === STRANGER ? STRANGER - 1 : STRANGER });
      expect("mctp/DSP0236/other-eid", response, "the response").toSatisfy((seen) => !isServed(seen), "none, or ERROR");
    },
  }),
  test("damage/other-type", "does not act on another vendor's message", {
    covers: ["mctp/DSP0236/other-type"],
    async run({ rot, expect }): Promise<void> {
      // FFFF is the one PCI vendor id that nobody has.
      const response = await sendAltered(rot, { payload: DEVICE_ID.with(1, 0xff).with(2, 0xff) });
      expect("mctp/DSP0236/other-type", response, "the response").toSatisfy(
        (seen) => !isServed(seen),
        "none, or ERROR",
      );
    },
  }),
];
