import { equal } from "../../../../reference/common/bytes.ts";
import type { Received } from "../../../../reference/weave-message-layer/codec.ts";
import { content, type MessageName, nameOf } from "../../../../reference/weave-message-layer/profiles.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { acknowledges, type Sent } from "./driver.ts";
import { both, ifItSends, type NodeShape, onReliableTransport, test, withReliability } from "./shape.ts";

const HOOKS = ["send"];
const reliableEcho = both(withReliability, ifItSends("echo"));

function named(name: MessageName): (message: Received) => boolean {
  return ({ exchange }) => nameOf(exchange) === name;
}

function responseTo({ node }: Context<NodeShape>, request: Received, reliable: boolean = false): Sent {
  const ack = request.exchange!.reliable ? request.prologue.id : undefined;
  return node.reply(request, { ...content("Echo Response", request.exchange!.payload), ack, reliable });
}

/** The device's reliable Echo request, left unacknowledged until the test ends. */
async function unacknowledged(context: Context<NodeShape>): Promise<Received> {
  const { node, defer, inconclusive } = context;
  node.acknowledging = false;
  const request = await node.trigger("echo", named("Echo Request"));
  defer(async () => {
    await node.send(responseTo(context, request));
    await node.sync();
  });
  return request.exchange!.reliable ? request : inconclusive("The send hook drew an Echo request without R.");
}

/** Two messages that the device sends while one exchange is surely open: its request, and its last acknowledgement. */
export async function ownExchange(context: Context<NodeShape>): Promise<Received[]> {
  const { node, inconclusive } = context;
  const earlier = node.received.map(({ bytes }) => bytes);
  const isNew = (one: Received): boolean => !earlier.some((bytes) => equal(bytes, one.bytes));
  node.acknowledging = false;
  const request = await node.trigger("echo", (one) => named("Echo Request")(one) && isNew(one));
  // It is sent once, since a copy might find the exchange ended.
  const response = responseTo(context, request, true);
  await node.send(response);
  const ack = await node.next((one) => acknowledges(one, response));
  return [request, ack ?? inconclusive("An Echo response was not acknowledged.")];
}

/** The device's next message in the exchange of `request`, if it sends one within a retransmission's time. */
function copyOf({ node, settings }: Context<NodeShape>, request: Received): Promise<Received | undefined> {
  const isCopy = ({ exchange }: Received): boolean =>
    nameOf(exchange) === "Echo Request" && exchange!.id === request.exchange!.id;
  return node.next(isCopy, { timeout: 1.5 * settings.retransmitInterval + settings.ackDelay });
}

/** The device as the one that begins an exchange, which its vendor's hook makes it do. */
export const tests: Test<NodeShape>[] = [
  test("initiator/exchanges", "begins each exchange as the initiator, with a fresh id", {
    covers: ["weave-message-layer/exchange/initiator-flag", "weave-message-layer/exchange/fresh-id"],
    applies: ifItSends("echo"),
    hooks: HOOKS,
    async run(context) {
      const { node, expect } = context;
      const first = await node.trigger("echo", named("Echo Request"));
      await node.send(responseTo(context, first));
      // A late copy of the first is no new exchange.
      const second = await node.trigger("echo", (one) => named("Echo Request")(one) && !equal(one.bytes, first.bytes));
      await node.send(responseTo(context, second));
      await node.sync();
      const flags = [first, second].map(({ exchange }) => exchange!.initiator);
      expect("weave-message-layer/exchange/initiator-flag", flags, "the I flags").toBe([true, true]);
      expect("weave-message-layer/exchange/fresh-id", second.exchange!.id, "the second id").notToBe(first.exchange!.id);
    },
  }),
  test("initiator/stream", "does not ask for acknowledgements on a stream", {
    covers: ["weave-message-layer/reliable/not-on-streams"],
    applies: both(onReliableTransport, ifItSends("echo")),
    hooks: HOOKS,
    async run(context) {
      await context.node.send(responseTo(context, await context.node.trigger("echo", named("Echo Request"))));
    },
  }),
  test("initiator/lost-request", "repeats a lost request unchanged", {
    covers: ["weave-message-layer/reliable/identical"],
    applies: reliableEcho,
    hooks: HOOKS,
    async run(context) {
      const request = await unacknowledged(context);
      const copy = await copyOf(context, request) ??
        context.notApplicable("It does not retransmit, which is optional.");
      context.expect("weave-message-layer/reliable/identical", copy.bytes, "the retransmission").toBe(request.bytes);
    },
  }),
  test("initiator/acknowledged", "stops repeating a request once it is acknowledged", {
    covers: ["weave-message-layer/reliable/stop"],
    applies: reliableEcho,
    hooks: HOOKS,
    async run(context) {
      const request = await unacknowledged(context);
      // Twice, in case one is lost. Copies that crossed them arrive before the answer to the Echo.
      for (let i = 0; i < 2; i++) await context.node.acknowledge(request);
      await context.node.sync();
      const copy = await copyOf(context, request);
      context.expect("weave-message-layer/reliable/stop", copy !== undefined, "a further copy").toBe(false);
    },
  }),
  test("initiator/final-message", "acknowledges the last message of its exchange", {
    covers: ["weave-message-layer/standalone-ack/final"],
    applies: reliableEcho,
    hooks: HOOKS,
    async run(context) {
      const response = responseTo(context, await unacknowledged(context), true);
      const { exchange } = await context.node.ask(() => response, acknowledges) ?? {};
      const seen = exchange && { message: nameOf(exchange), reliable: exchange.reliable };
      context.expect("weave-message-layer/standalone-ack/final", seen, "the acknowledgement")
        .toBe({ message: "Null", reliable: false });
    },
  }),
  test("status/format", "sends a well-formed Status Report", {
    covers: ["weave-message-layer/status/body", "weave-message-layer/status/reliable"],
    applies: ifItSends("status"),
    hooks: HOOKS,
    run: async ({ node }) => void await node.trigger("status", named("Status Report")),
  }),
  test("throttle/format", "sends a well-formed Flow Throttle", {
    covers: ["weave-message-layer/throttle/body", "weave-message-layer/throttle/unreliable"],
    applies: both(withReliability, ifItSends("throttle")),
    hooks: HOOKS,
    run: async ({ node }) => void await node.trigger("throttle", named("Flow Throttle")),
  }),
  test("delayed/format", "sends a well-formed Delivery Delayed", {
    covers: ["weave-message-layer/delayed/body", "weave-message-layer/delayed/unreliable"],
    applies: both(withReliability, ifItSends("delayed")),
    hooks: HOOKS,
    run: async ({ node }) => void await node.trigger("delayed", named("Delivery Delayed")),
  }),
  test("tunnel/format", "sends a well-formed tunnel message", {
    covers: [
      "weave-message-layer/tunnel/ipv6",
      "weave-message-layer/tunnel/destination",
      "weave-message-layer/prologue/tunnel-version",
    ],
    applies: ifItSends("tunnel"),
    hooks: HOOKS,
    async run({ node, skip }) {
      const { closed } = await node.trigger("tunnel", ({ prologue }) => prologue.tunnel === true);
      if (closed === "no key") skip("The tunnel is encrypted with a key that the profile does not give.");
    },
  }),
];
