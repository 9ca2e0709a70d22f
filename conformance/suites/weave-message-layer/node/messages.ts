import { concat } from "../../../../reference/common/bytes.ts";
import { ANY_NODE, withLength } from "../../../../reference/weave-message-layer/messages.ts";
import type { Test } from "../../../engine/mod.ts";
import { echoes } from "./driver.ts";
import { type NodeShape, onDatagrams, onStream, test } from "./shape.ts";

/** The prologues, and the framing of a stream. */
export const tests: Test<NodeShape>[] = [
  test("prologue/well-formed", "sends well-formed prologues", {
    covers: [
      "weave-message-layer/prologue/complete",
      "weave-message-layer/prologue/reserved",
      "weave-message-layer/prologue/version",
      "weave-message-layer/prologue/source-not-any",
      "weave-message-layer/prologue/unspecified",
      "weave-message-layer/encryption/type",
      "weave-message-layer/exchange/complete",
      "weave-message-layer/exchange/reserved-sent",
      "weave-message-layer/size/practical",
    ],
    async run({ node, random }) {
      for (const length of [0, 1, 200]) await node.send(node.compose({ payload: random.bytes(length) }));
      await node.sync();
    },
  }),
  test("prologue/any-destination", "takes a message for the Any node", {
    covers: ["weave-message-layer/prologue/any-destination"],
    // A connection has one node at its end, and the text asks for nothing else there.
    applies: onDatagrams,
    async run({ node, expect }) {
      const answer = await node.ask(() => node.compose({}, { destination: ANY_NODE }));
      expect("weave-message-layer/prologue/any-destination", answer !== undefined, "an Echo response").toBe(true);
    },
  }),
  test("prologue/other-destination", "does not act on a message for another node", {
    covers: ["weave-message-layer/prologue/other-destination"],
    async run({ node, facts, expect }) {
      const answered = await node.actsOn(node.compose({}, { destination: facts.node ^ 0x5a5a0000n }));
      expect("weave-message-layer/prologue/other-destination", answered, "an answer").toBe(false);
    },
  }),
  test("prologue/other-versions", "does not act on a message of a reserved version", {
    covers: ["weave-message-layer/prologue/other-versions"],
    async run({ node, expect }) {
      for (const version of [0, 3]) {
        const answered = await node.actsOn(node.compose({}, { version }));
        expect("weave-message-layer/prologue/other-versions", answered, `an answer to version ${version}`).toBe(false);
      }
    },
  }),
  test("exchange/responder", "answers within the exchange, to its initiator", {
    covers: [
      "weave-message-layer/exchange/responder-id",
      "weave-message-layer/exchange/responder-flag",
      "weave-message-layer/exchange/responder-destination",
    ],
    async run({ node, expect, inconclusive }) {
      let id: number | undefined;
      const answer = await node.ask(() => {
        const sent = node.compose();
        id = sent.exchange.id;
        return sent;
      });
      if (!answer) return inconclusive("An Echo request was not answered.");
      const { exchange, prologue: { destination = node.tester } } = answer;
      expect("weave-message-layer/exchange/responder-id", exchange!.id, "the exchange id").toBe(id!);
      expect("weave-message-layer/exchange/responder-flag", exchange!.initiator, "the I flag").toBe(false);
      expect("weave-message-layer/exchange/responder-destination", destination, "the destination").toBe(node.tester);
    },
  }),
  test("exchange/reserved-bits", "ignores the reserved bits of the exchange prologue", {
    covers: ["weave-message-layer/exchange/reserved-ignored"],
    async run({ node, expect }) {
      for (const reserved of [0b00011, 0b00000, 0b11111]) {
        const answered = await node.ask(() => node.compose({ reserved })) !== undefined;
        const what = `an Echo response with the bits ${reserved.toString(2).padStart(5, "0")}`;
        if (!expect("weave-message-layer/exchange/reserved-ignored", answered, what).toBe(true)) return;
      }
    },
  }),
  test("stream/framing", "finds messages however the stream is cut", {
    covers: ["weave-message-layer/stream/length"],
    applies: onStream,
    async run({ node, wire, clock, random, expect }) {
      const requests = [8, 300, 8].map((length) => node.compose({ payload: random.bytes(length) }));
      const [first, second, third] = requests.map((request) => withLength(node.encode(request)));
      // Two messages in one write, and then one that is cut inside its length and inside its prologue.
      for (const piece of [concat(first, second), third.subarray(0, 1), third.subarray(1, 9), third.subarray(9)]) {
        await wire.send(piece);
        await clock.sleep(20);
      }
      await node.next((message) => echoes(message, requests[2]));
      const answered = requests.map((request) => node.received.some((message) => echoes(message, request)));
      expect("weave-message-layer/stream/length", answered, "which requests were answered").toBe([true, true, true]);
    },
  }),
];
