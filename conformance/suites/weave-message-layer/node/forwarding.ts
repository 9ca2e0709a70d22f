import { equal } from "../../../../reference/common/bytes.ts";
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import { readMessage, type Received, writeMessage } from "../../../../reference/weave-message-layer/codec.ts";
import { parseNodeId, type Prologue, streamFramer } from "../../../../reference/weave-message-layer/messages.ts";
import type { Context, Known, Test } from "../../../engine/mod.ts";
import { SYNC } from "./driver.ts";
import { both, type NodeShape, test } from "./shape.ts";

function ifItForwards({ settings }: Known<NodeShape>): true | string {
  return settings.forwardsTo !== undefined || "The profile names no node that it forwards to.";
}

/** Sends a message to the far node, and gives it as it was sent and as it arrives there. */
async function relay(context: Context<NodeShape>, prologue: Partial<Prologue>): Promise<[Received, Received]> {
  const { node, settings } = context;
  const far = context.link("far");
  const destination = parseNodeId(settings.forwardsTo!);
  far.framer = streamFramer;
  const next = (what: string, wanted: (message: Received) => boolean): Promise<Received> =>
    far.waitFor(({ bytes }) => {
      const message = readMessage(far.kind === "stream" ? bytes.subarray(2) : bytes, UNJUDGED);
      return message && wanted(message) ? message : undefined;
    }, { what });
  // The device learns from this where the far node is.
  await node.send(writeMessage(node.compose({ payload: SYNC }, { source: destination })), far);
  await next("an Echo response on the link far", () => true);
  const bytes = node.encode(node.compose({}, { destination, ...prologue }));
  await node.send(bytes);
  const sent = readMessage(bytes, UNJUDGED)!;
  // The body gives it away where the device has put its own id for the source.
  const isIt = ({ source, body }: Received): boolean => source !== context.facts.node || equal(body, sent.body);
  return [sent, await next("the forwarded message", isIt)];
}

export const tests: Test<NodeShape>[] = [
  test("forwarding/unchanged", "forwards a message with its prologue and body intact", {
    covers: [
      "weave-message-layer/mutable-fields/others",
      "weave-message-layer/mutable-fields/body",
      "weave-message-layer/mutable-fields/elision",
      "weave-message-layer/mutable-fields/insertion",
    ],
    applies: ifItForwards,
    links: ["far"],
    async run(context) {
      const { expect, node, settings } = context;
      const fixed = (prologue: Prologue): Prologue => ({ ...prologue, source: undefined, destination: undefined });
      for (const prologue of settings.key ? [{}, node.encrypted] : [{}]) {
        const [sent, arrived] = await relay(context, prologue);
        expect("weave-message-layer/mutable-fields/others", fixed(arrived.prologue), "the prologue").toBe(
          fixed(sent.prologue),
        );
        expect("weave-message-layer/mutable-fields/body", arrived.body, "the body").toBe(sent.body);
        // The far node knows its own id, and nothing on that link gives it the source.
        expect("weave-message-layer/mutable-fields/elision", arrived.source, "the source").notToBe(undefined);
        const { source = sent.source, destination = sent.destination } = arrived;
        expect("weave-message-layer/mutable-fields/insertion", [source, destination], "the node ids")
          .toBe([sent.source, sent.destination]);
      }
    },
  }),
  test("forwarding/inserted-source", "inserts the source that the first link's addresses gave", {
    covers: ["weave-message-layer/mutable-fields/insertion"],
    applies: both(ifItForwards, ({ settings }) => settings.fabricAddresses || "The link's addresses give no node ids."),
    links: ["far"],
    async run(context) {
      const [, { source }] = await relay(context, { source: undefined });
      context.expect("weave-message-layer/mutable-fields/insertion", source, "the source").toBe(context.node.tester);
    },
  }),
];
