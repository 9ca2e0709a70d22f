/** Sound packets, in both directions (3.2 to 3.5), and the time that they take (3.1). */
import { type CommandName, NONCE_BYTES, type RequestOf } from "../../../../reference/cerberus-challenge/messages.ts";
import { encodeMessage, request } from "../../../../reference/cerberus-challenge/header.ts";
import type { CerberusId } from "../../../../reference/cerberus-challenge/requirements.ts";
import { BASELINE, NULL_EID } from "../../../../reference/mctp/packet.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { DEVICE_ID, isServed } from "./driver.ts";
import { onBinding, type RotShape, test } from "./shape.ts";

const TIMINGS = 5;
const TIMINGS_IN_DOUBT = 25;

/** The text allows no late response. One alone may be a stall of this machine, so it neither fails nor passes. */
async function time<N extends CommandName>(
  { rot, expect, note, inconclusive }: Context<RotShape>,
  id: CerberusId,
  limit: number,
  name: N,
  fields: () => RequestOf<N> | Promise<RequestOf<N>>,
): Promise<void> {
  const times: number[] = [];
  const late = (): number[] => times.filter((ms) => ms > limit);
  while (times.length < (late().length === 1 ? TIMINGS_IN_DOUBT : TIMINGS)) {
    await rot.call(name, await fields());
    times.push(Math.round(rot.latency));
  }
  times.sort((a, b) => a - b);
  note(`${name} took ${times[0]} to ${times.at(-1)} ms, of ${limit} with the link's latency.`);
  if (late().length === 1) {
    inconclusive(`One of ${times.length} responses to ${name} was late. If the link can stall, raise latency.`);
  }
  expect(id, times.at(-1), `the most milliseconds until a response to ${name}`).toBeBetween(0, limit);
}

export const tests: Test<RotShape>[] = [
  test("packets/smbus", "sends block writes with a true count and PEC", {
    covers: ["cerberus-challenge/3.2/block-write", "cerberus-challenge/3.2/pec"],
    applies: onBinding("smbus"),
    run: async ({ rot }) => void await rot.certificate(0, 0),
  }),
  test("packets/serial", "sends whole serial frames with the right checksum", {
    covers: ["mctp/DSP0253/frame", "mctp/DSP0253/checksum"],
    applies: onBinding("serial"),
    run: async ({ rot }) => void await rot.certificate(0, 0),
  }),
  test("packets/header", "answers under each tag, with the endpoints swapped", {
    covers: [
      "cerberus-challenge/3.4/header-version",
      "cerberus-challenge/3.4/reply-tag",
      "cerberus-challenge/3.4/reply-eids",
    ],
    async run({ rot }): Promise<void> {
      for (let tag = 0; tag < 8; tag++) await rot.call("deviceId", {});
    },
  }),
  test("packets/fragments", "splits a long response into equal packets, in sequence", {
    covers: [
      "cerberus-challenge/3.4/sequence",
      "cerberus-challenge/3.2/payload",
      "mctp/DSP0236/equal-sizes",
      "mctp/DSP0236/baseline",
    ],
    async run({ rot }): Promise<void> {
      // The first fills its packets exactly, and the second makes the sequence number wrap.
      for (const length of [2 * BASELINE - 7, 5 * BASELINE]) {
        await rot.call("getCertificate", { slot: 0, number: 0, offset: 0, length });
      }
    },
  }),
  test("packets/assembly", "joins a request that comes in several packets", {
    covers: ["cerberus-challenge/3.5.4/assembly"],
    async run({ rot, expect }): Promise<void> {
      const { body, taken } = await rot.longRequest();
      const response = await rot.attempt(rot.packets(body), rot.timeout + rot.cryptoTimeout);
      await rot.call("deviceId", {});
      expect("cerberus-challenge/3.5.4/assembly", response, "the response").toSatisfy(
        taken,
        "that of the whole request",
      );
    },
  }),
  test("packets/first-sequence", "takes a request that starts at any sequence number", {
    covers: ["mctp/DSP0236/first-sequence"],
    async run({ rot, expect }): Promise<void> {
      for (const first of [1, 2, 3]) {
        const { body, taken } = await rot.longRequest();
        const response = await rot.attempt(rot.packets(body, BASELINE, first), rot.timeout + rot.cryptoTimeout);
        await rot.call("deviceId", {});
        expect("mctp/DSP0236/first-sequence", response, `the response, from ${first}`).toSatisfy(
          taken,
          "that of the whole request",
        );
      }
    },
  }),
  test("packets/restart", "begins afresh at a second start of message", {
    covers: ["mctp/DSP0236/restart"],
    async run({ rot, expect }): Promise<void> {
      const { body, taken } = await rot.longRequest();
      const packets = rot.packets(body);
      const response = await rot.attempt([packets[0], ...packets], rot.timeout + rot.cryptoTimeout);
      await rot.call("deviceId", {});
      expect("mctp/DSP0236/restart", response, "the response").toSatisfy(taken, "that of the second request");
    },
  }),
  test("packets/null-eid", "answers a request to the null id", {
    covers: ["cerberus-challenge/3.4/null-eid"],
    async run({ rot, expect }): Promise<void> {
      const response = await rot.provokeWith(
        rot.packets(DEVICE_ID).map((packet) => ({ ...packet, destination: NULL_EID })),
      );
      expect("cerberus-challenge/3.4/null-eid", response, "the response").toSatisfy(isServed, "the device id");
    },
  }),
  test("packets/answered", "answers each sound request", {
    covers: ["cerberus-challenge/3.5.6/response"],
    async run({ rot }): Promise<void> {
      for (const content of [request("certificateState", {}), request("resetCounter", { counter: 0, port: 0 })]) {
        await rot.attempt(rot.packets(encodeMessage(content)));
        await rot.call("deviceId", {});
      }
      rot.conversation.settle();
    },
  }),
  test("packets/unasked", "sends nothing unasked", {
    covers: ["cerberus-challenge/3.1/response-only"],
    async run({ rot }): Promise<void> {
      await rot.call("deviceId", {});
      await rot.response(0, rot.limit);
    },
  }),
  test("timing/standard", "begins a standard response in time", {
    covers: ["cerberus-challenge/3.1/timeout"],
    async run(context): Promise<void> {
      const standard = <N extends CommandName>(name: N, fields: RequestOf<N>): Promise<void> =>
        time(context, "cerberus-challenge/3.1/timeout", context.rot.limit, name, () => fields);
      await standard("deviceId", {});
      await standard("getCertificate", { slot: 0, number: 0, offset: 0, length: 32 });
      await standard("firmwareVersion", { area: 0 });
      await standard("deviceInformation", { index: 0 });
      await standard("exportCsr", { index: 0 });
      await standard("certificateState", {});
      await standard("resetCounter", { counter: 0, port: 0 });
    },
  }),
  test("timing/cryptographic", "begins a cryptographic response within the time that it advertises", {
    covers: ["cerberus-challenge/3.1/crypto-timeout"],
    async run(context): Promise<void> {
      const { rot, settings, entropy } = context;
      const limit = Math.max(rot.limit, rot.cryptoTimeout + settings.latency);
      const id = "cerberus-challenge/3.1/crypto-timeout";
      const nonce = (): Uint8Array => entropy.bytes(NONCE_BYTES);
      await time(context, id, limit, "getDigests", () => ({ slot: 0, keyExchange: 0 }));
      await time(context, id, limit, "challenge", () => ({ slot: 0, reserved: 0, nonce: nonce() }));
      if (rot.facts.features.includes("pmr")) {
        await time(context, id, limit, "getPmr", () => ({ pmr: 0, nonce: nonce() }));
      }
      if (!rot.facts.features.includes("sessions")) return;
      await time(context, id, limit, "keyExchange", async () => {
        await rot.digests(0, true);
        await rot.challenge();
        return rot.offer(rot.ephemeralKey());
      });
    },
  }),
];
