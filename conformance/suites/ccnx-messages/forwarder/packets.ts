import { ORGANISATION, PAD } from "../../../../reference/ccnx-messages/numbers.ts";
import { timestamp } from "../../../../reference/ccnx-messages/messages.ts";
import { judgeReturn } from "../../../../reference/ccnx-messages/relay.ts";
import { hashValue, tlv } from "../../../../reference/ccnx-messages/tlv.ts";
import type { Signer } from "../../../../reference/ccnx-messages/validation.ts";
import { concat } from "../../../../reference/common/bytes.ts";
import { rsaTestKey, toSpki } from "../../../../reference/common/crypto/mod.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { type ForwarderShape, test } from "./shape.ts";

/** Under the enterprise number that is kept for examples. */
const EXAMPLE_TLV = tlv(ORGANISATION, [0x00, 0x7e, 0xd9, 1]);
export const UNROUTED = "ccnx:/assay-unrouted";

export function rsaSigner(): Signer {
  const key = rsaTestKey(2048);
  return { algorithm: "rsa-sha256", key, publicKey: toSpki(key) };
}

function needRemoteFaces({ settings, skip }: Context<ForwarderShape>): void {
  if (settings.localFaces) skip("The faces are local, where HopLimit need not fall; test from another machine.");
}

async function leavesWith(context: Context<ForwarderShape>, hopLimit: number): Promise<boolean> {
  needRemoteFaces(context);
  const { forwarder } = context;
  const interest = forwarder.interest({ hopLimit });
  await forwarder.down.send(interest);
  await forwarder.settle();
  return forwarder.up.having("interest", interest).length > 0;
}

/** The fixed header, the hop-by-hop headers, and returns. */
export const tests: Test<ForwarderShape>[] = [
  test("header/well-formed", "sends well-formed Interests and objects", {
    covers: [
      "ccnx-messages/3/nesting",
      "ccnx-messages/3.2/fixed-header",
      "ccnx-messages/3.2/version",
      "ccnx-messages/3.2/header-length",
      "ccnx-messages/3.2/packet-length",
      "ccnx-messages/3.2/message-type",
      "ccnx-messages/3.2.1/reserved",
      "ccnx-messages/3.2.1/flags",
      "ccnx-messages/3.2.2/flags",
      "ccnx-messages/4.1/packet-type",
    ],
    run: async ({ forwarder }) => void await forwarder.fetch(forwarder.object()),
  }),
  test("header/stream", "finds packets however the stream is cut", {
    covers: ["ccnx-messages/3.2/packet-length"],
    applies: ({ facts }) => facts.stream || "The link is not a stream.",
    async run({ forwarder, wire, clock, expect }) {
      const interests = [1, 2, 3].map(() => forwarder.interest());
      const [first, second, { bytes: third }] = interests;
      for (const piece of [concat(first.bytes, second.bytes), third.subarray(0, 3), third.subarray(3)]) {
        await wire.send(piece);
        await clock.sleep(20);
      }
      const arrived = [];
      for (const interest of interests) arrived.push(await forwarder.up.take("interest", interest) !== undefined);
      expect("ccnx-messages/3.2/packet-length", arrived, "which Interests were forwarded").toBe([true, true, true]);
    },
  }),
  test("message/intact", "leaves messages and their validation as they are", {
    covers: ["ccnx-messages/3.1/intact"],
    async run({ forwarder, random, clock, expect, inconclusive }) {
      const more = [tlv(PAD, [0, 0, 0]), EXAMPLE_TLV];
      for (const fields of [{ signer: rsaSigner() }, { signer: { algorithm: "crc32c" } as const, more }]) {
        const interest = forwarder.interest({
          more: fields.more,
          payload: random.bytes(5),
          signer: { algorithm: "crc32c" },
        });
        expect("ccnx-messages/3.1/intact", (await forwarder.pend(interest)).body, "the Interest").toBe(interest.body);
        const object = forwarder.object({
          name: interest.name,
          payloadType: 0,
          expiry: clock.now() + 3_600_000,
          ...fields,
        });
        const arrived = await forwarder.deliver(object) ?? inconclusive("An object did not reach the consumer.");
        expect("ccnx-messages/3.1/intact", arrived.body, "the object").toBe(object.body);
      }
    },
  }),
  test("hop-limit/decrement", "lowers HopLimit", {
    covers: ["ccnx-messages/3.2.1.1/decrement"],
    async run(context) {
      needRemoteFaces(context);
      for (const hopLimit of [255, 16]) {
        const arrived = await context.forwarder.pend(context.forwarder.interest({ hopLimit }));
        context.expect("ccnx-messages/3.2.1.1/decrement", arrived.hopLimit, "HopLimit").toBeBetween(1, hopLimit - 1);
      }
    },
  }),
  test("hop-limit/one", "keeps back an Interest whose last hop is spent", {
    covers: ["ccnx-messages/3.2.1.1/last-hop"],
    async run(context) {
      context.expect("ccnx-messages/3.2.1.1/last-hop", await leavesWith(context, 1), "forwarded").toBe(false);
    },
  }),
  test("hop-limit/zero", "keeps back an Interest that comes with no hop left", {
    covers: ["ccnx-messages/3.2.1.1/zero"],
    async run(context) {
      context.expect("ccnx-messages/3.2.1.1/zero", await leavesWith(context, 0), "forwarded").toBe(false);
    },
  }),
  test("return/no-route", "returns an Interest as it came, with a code", {
    covers: [
      "ccnx-messages/3.2.3/unchanged",
      "ccnx-messages/3.2.3.1/hop-limit",
      "ccnx-messages/3.2.3.2/flags",
      "ccnx-messages/3.2.3.3/not-zero",
      "ccnx-messages/4.2/return-code",
      "rfc8569/10.3.1/no-route",
    ],
    applies: ({ facts }) => facts.returns || "It returns no Interest for want of a route, which is optional.",
    async run({ forwarder, rules, random, expect, inconclusive }) {
      const interest = forwarder.interest({ name: forwarder.name("object", UNROUTED), payload: random.bytes(4) });
      await forwarder.down.send(interest);
      const back = await forwarder.down.take("return", interest) ?? inconclusive("The Interest was not returned.");
      judgeReturn(interest, back, rules);
      expect("rfc8569/10.3.1/no-route", back.returnCode, "the return code").toBe(1);
    },
  }),
  test("hop-by-hop/order", "takes hop-by-hop headers in any order", {
    covers: ["ccnx-messages/3.4/unordered"],
    async run({ forwarder, clock, expect, inconclusive }) {
      const [lifetime, cacheTime] = [tlv(1, [0x27, 0x10]), tlv(2, timestamp(clock.now() + 60_000))];
      const outcomes = [];
      for (const reversed of [false, true]) {
        const order = (...headers: Uint8Array[]): Uint8Array[] => reversed ? headers.reverse() : headers;
        const interest = forwarder.interest({ lifetime: undefined, headers: order(lifetime, EXAMPLE_TLV) });
        const fields = { name: interest.name, cacheTime: undefined, payload: Uint8Array.of(1) };
        const headers = order(cacheTime, tlv(3, hashValue(forwarder.object(fields).body)));
        const forwarded = await forwarder.forward(interest) !== undefined;
        const delivered = forwarded && await forwarder.deliver(forwarder.object({ ...fields, headers })) !== undefined;
        outcomes.push({ forwarded, delivered });
      }
      if (!outcomes.some(({ forwarded }) => forwarded)) {
        inconclusive("An Interest with two headers is never forwarded.");
      }
      expect("ccnx-messages/3.4/unordered", outcomes[1], "with the headers reversed").toBe(outcomes[0]);
    },
  }),
  test("hop-by-hop/lifetime", "forgets an Interest after its lifetime", {
    covers: ["ccnx-messages/3.4.1/pending"],
    async run({ forwarder, clock, settings, timeout, expect }) {
      const wait = 100 + 2 * settings.clockError;
      const [brief, lasting] = [100, wait + 4 * timeout].map((lifetime) => forwarder.interest({ lifetime }));
      await forwarder.pend(brief);
      await forwarder.pend(lasting);
      await clock.sleep(wait);
      const inTime = await forwarder.deliver(forwarder.object({ name: lasting.name })) !== undefined;
      const late = await forwarder.passes(forwarder.object({ name: brief.name }));
      expect("ccnx-messages/3.4.1/pending", { inTime, late }, "the objects passed on").toBe({
        inTime: true,
        late: false,
      });
    },
  }),
  test("hop-by-hop/lifetime-zero", "forwards an Interest that wants no answer", {
    covers: ["ccnx-messages/3.4.1/zero"],
    async run({ forwarder, expect }) {
      const arrived = await forwarder.forward(forwarder.interest({ lifetime: 0 }));
      await forwarder.sync();
      expect("ccnx-messages/3.4.1/zero", arrived !== undefined, "forwarded").toBe(true);
    },
  }),
  test("hop-by-hop/egress", "removes Message Hash at the edge of its domain", {
    covers: ["ccnx-messages/3.4.3/egress"],
    applies: ({ settings }) => settings.domainEdge || "The profile does not put it at the edge of a trusted domain.",
    async run({ forwarder, expect }) {
      const { messageHash } = await forwarder.fetch(forwarder.object({ messageHash: "sha256" }));
      expect("ccnx-messages/3.4.3/egress", messageHash, "Message Hash").toBe(undefined);
    },
  }),
];
