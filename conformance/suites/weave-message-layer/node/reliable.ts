import type { Received } from "../../../../reference/weave-message-layer/codec.ts";
import { ahead, type Content } from "../../../../reference/weave-message-layer/messages.ts";
import { deliveryDelayed, flowThrottle } from "../../../../reference/weave-message-layer/profiles.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { acknowledges, echoes } from "./driver.ts";
import { ownExchange } from "./initiator.ts";
import { both, ifVersion1, type NodeShape, test, withReliability } from "./shape.ts";

const RELIABLE = { reliable: true };
/** A profile of the vendor id that is kept for tests, which no product has. */
const UNKNOWN_PROFILE = 0xfff4_7e57;

/** Enough that ids drawn at random seldom rise by chance. */
const SAMPLES = 8;

/** Each key may have its own counter. */
function rise(messages: readonly Received[]): boolean {
  return [...Map.groupBy(messages.map(({ prologue }) => prologue), ({ keyIndex }) => keyIndex).values()]
    .every((sent) => sent.slice(1).every(({ id }, i) => ahead(id, sent[i].id) > 0));
}

/** Asks for a pause, and gives the per cent of it that passed before the device answered an Echo request. */
async function shareOfPause(context: Context<NodeShape>, ask: (milliseconds: number) => Content): Promise<number> {
  const { node, clock, settings } = context;
  const pause = 200 + 2 * settings.ackDelay;
  const began = clock.now();
  const request = node.compose();
  await node.send(node.compose({ ...ask(pause), id: request.exchange.id }));
  await node.send({ ...request, prologue: node.compose().prologue });
  const early = await node.next((message) => echoes(message, request), { timeout: pause });
  const share = early ? (clock.now() - began) / pause : 1;
  await node.sync();
  return Math.round(100 * Math.min(share, 1));
}

/** The device as the receiver of reliable messages. */
export const tests: Test<NodeShape>[] = [
  test("reliable/acknowledge", "acknowledges a request", {
    covers: ["weave-message-layer/reliable/acknowledge"],
    applies: withReliability,
    async run({ node, expect }) {
      const ack = await node.ask(() => node.compose(RELIABLE), acknowledges);
      expect("weave-message-layer/reliable/acknowledge", ack !== undefined, "an acknowledgement").toBe(true);
    },
  }),
  test("reliable/version-1", "acknowledges a request of version 1", {
    covers: ["weave-message-layer/reliable/acknowledge"],
    applies: both(withReliability, ifVersion1),
    async run({ node, expect }) {
      const ack = await node.ask(() => node.compose(RELIABLE, { version: 1 }), acknowledges);
      expect("weave-message-layer/reliable/acknowledge", ack !== undefined, "an acknowledgement").toBe(true);
    },
  }),
  test("reliable/unknown-profile", "acknowledges a message that no application takes", {
    covers: ["weave-message-layer/reliable/acknowledge", "weave-message-layer/exchange/null-empty"],
    applies: withReliability,
    async run({ node, expect }) {
      const ack = await node.ask(() => node.compose({ ...RELIABLE, profile: UNKNOWN_PROFILE }), acknowledges);
      expect("weave-message-layer/reliable/acknowledge", ack !== undefined, "an acknowledgement").toBe(true);
    },
  }),
  test("reliable/duplicate", "acknowledges again when its acknowledgement was lost", {
    covers: ["weave-message-layer/reliable/acknowledge"],
    applies: withReliability,
    async run({ node, expect, note, inconclusive }) {
      const request = node.compose(RELIABLE);
      if (!await node.ask(() => request, acknowledges)) return inconclusive("The original was not acknowledged.");
      const again = await node.ask(() => request, acknowledges);
      expect("weave-message-layer/reliable/acknowledge", again !== undefined, "a second acknowledgement").toBe(true);
      await node.sync();
      const responses = node.received.filter((message) => echoes(message, request)).length;
      note(responses > 1 ? "It answers a duplicate again, as it may." : "It knows a duplicate, and drops it.");
    },
  }),
  test("reliable/reordered", "takes a message that its successor overtook", {
    covers: ["weave-message-layer/duplicates/late"],
    applies: withReliability,
    async run({ node, expect, inconclusive }) {
      const [late, early] = [node.compose(RELIABLE), node.compose(RELIABLE)];
      if (!await node.ask(() => early)) return inconclusive("An Echo request was not answered.");
      const answer = await node.ask(() => late);
      expect("weave-message-layer/duplicates/late", answer !== undefined, "an Echo response").toBe(true);
    },
  }),
  test("reliable/wrap", "follows a peer's message ids from the largest to zero", {
    covers: ["weave-message-layer/arithmetic/modulo"],
    applies: withReliability,
    async run({ node, entropy, expect, inconclusive }) {
      // A node that the device has never heard, so that the jump upsets no other test.
      const source = node.tester ^ BigInt(entropy.int(1, 0xffffff)) << 16n;
      for (const id of [0xffff_fffe, 0xffff_ffff, 0, 1]) {
        const request = node.compose(RELIABLE, { id, source });
        const answered = await node.ask(() => request) !== undefined;
        if (id > 1 && !answered) return inconclusive("The device does not answer a node that is new to it.");
        if (id <= 1) expect("weave-message-layer/arithmetic/modulo", answered, `an answer to the id ${id}`).toBe(true);
      }
    },
  }),
  test("reliable/id-order", "raises its message ids within an exchange", {
    covers: ["weave-message-layer/prologue/id-order"],
    applies: withReliability,
    async run(context) {
      const { node, settings, hasHook, expect, inconclusive, notApplicable } = context;
      const { id } = node.compose().exchange;
      const answers: Received[] = [];
      while (answers.length < SAMPLES) {
        const ack = await node.ask(() => node.compose({ ...RELIABLE, id }), acknowledges);
        answers.push(ack ?? inconclusive("A request was not acknowledged."));
      }
      // A responder may take each request for a new exchange, so only an exchange of the device's own can fail it.
      const rose = rise(answers);
      const begins = settings.sends.includes("echo");
      if (!rose && !begins) notApplicable("It numbers each answer afresh, and begins no exchange of its own.");
      const exchanges = rose ? [answers] : [];
      while (begins && (!rose || hasHook("send")) && exchanges.length < (rose ? 2 : SAMPLES)) {
        exchanges.push(await ownExchange(context));
        if (!rise(exchanges.at(-1)!)) break;
      }
      const ids = exchanges.at(-1)!.map(({ prologue }) => prologue.id);
      expect("weave-message-layer/prologue/id-order", ids, "the message ids")
        .toSatisfy(() => exchanges.every(rise), "each ahead of the last");
    },
  }),
  test("throttle/pause", "holds back after Flow Throttle", {
    covers: ["weave-message-layer/throttle/pause"],
    applies: withReliability,
    async run(context) {
      const share = await shareOfPause(context, flowThrottle);
      context.expect("weave-message-layer/throttle/pause", share, "the per cent of the pause kept").toBeBetween(
        90,
        100,
      );
    },
  }),
  test("delayed/pause", "holds back after Delivery Delayed", {
    covers: ["weave-message-layer/delayed/pause"],
    applies: withReliability,
    async run(context) {
      const share = await shareOfPause(context, (pause) => deliveryDelayed(pause, context.node.tester));
      context.expect("weave-message-layer/delayed/pause", share, "the per cent of the pause kept").toBeBetween(90, 100);
    },
  }),
];
