import { concat, flip } from "../../../../reference/common/bytes.ts";
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import { readMessage, type Received } from "../../../../reference/weave-message-layer/codec.ts";
import {
  ANY_NODE,
  type Exchange,
  type Prologue,
  streamFramer,
} from "../../../../reference/weave-message-layer/messages.ts";
import { type MessageName, nameOf } from "../../../../reference/weave-message-layer/profiles.ts";
import type { Id } from "../../../../reference/weave-message-layer/requirements.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import type { NodeShape } from "./shape.ts";
import { NODE, TEST_KEY, TESTER } from "./simulator.ts";
import type { Change, Tamper } from "./tampering.ts";

const { waive, tamper } = faultMakers<NodeShape>();

type Short<Full> = Full extends `weave-message-layer/${infer Name}` ? Name : never;
type Picks = MessageName | "tunnel" | "forwarded";

function fault(id: string, rule: Short<Id>, about: string, how: Tamper, variant?: string): Fault<NodeShape> {
  return tamper(id, `weave-message-layer/${rule}`, about, how, { variant });
}

function is(message: Received, picks: Picks): boolean {
  if (picks === "tunnel") return message.packet !== undefined;
  return picks === "forwarded" ? message.source === TESTER : nameOf(message.exchange) === picks;
}

function sends(picks: Picks, change: Change): Tamper {
  return { outgoing: (message, earlier) => is(message, picks) ? change(message, earlier) : undefined };
}

function withPrologue(picks: Picks, fields: Partial<Prologue>): Tamper {
  return sends(picks, (message) => ({ ...message, prologue: { ...message.prologue, ...fields } }));
}

function withExchange(picks: Picks, fields: Partial<Exchange>): Tamper {
  return sends(picks, (message) => ({ ...message, exchange: { ...message.exchange!, ...fields } }));
}

function drops(condition: (message: Received, earlier: readonly Received[]) => boolean): Tamper {
  return { incoming: (message, earlier) => condition(message, earlier) ? null : undefined };
}

function behindAnother({ prologue, source }: Received, earlier: readonly Received[]): boolean {
  return earlier.some((other) => other.source === source && other.prologue.id > prologue.id);
}

function repeats({ prologue }: Received, earlier: readonly Received[]): boolean {
  return earlier.some((other) => other.prologue.id === prologue.id);
}

/** Mends a message whose code is wrong in its last byte, as if that byte were never compared. */
const skipsLastByte: Change = ({ bytes, closed }) =>
  closed === "wrong code" && readMessage(flip(bytes), UNJUDGED, { keys: [TEST_KEY] })?.exchange
    ? flip(bytes)
    : undefined;

const ECHO = "Echo Response";
const TWO_BYTES = { payload: new Uint8Array(2) };

export const faults: Fault<NodeShape>[] = [
  fault("short-prologue", "prologue/complete", "cuts its prologue short", sends(ECHO, (m) => m.bytes.subarray(0, 9))),
  fault("counter-sync", "prologue/reserved", "sets a reserved bit", withPrologue(ECHO, { reserved: 0x0800 })),
  fault("version-3", "prologue/version", "answers in version 3", withPrologue(ECHO, { version: 3 })),
  fault("any-source", "prologue/source-not-any", "answers as the Any node", withPrologue(ECHO, { source: ANY_NODE })),
  fault("no-node-id", "prologue/unspecified", "answers as node 0", withPrologue(ECHO, { source: 0n })),
  fault("type-2", "encryption/type", "names an undefined encryption", withPrologue(ECHO, { encryption: 2 })),
  fault("short-exchange", "exchange/complete", "cuts its body short", sends(ECHO, (m) => m.bytes.subarray(0, 27))),
  fault("exchange-bits", "exchange/reserved-sent", "sends 00000 there", withExchange(ECHO, { reserved: 0 })),
  fault(
    "whole-buffer",
    "size/practical",
    "sends its whole buffer",
    withExchange(ECHO, { payload: new Uint8Array(1500) }),
  ),
  fault(
    "unicast-only",
    "prologue/any-destination",
    "drops what is for any node",
    drops((m) => m.destination === ANY_NODE),
  ),
  waive("weave-message-layer/prologue/other-destination"),
  fault("any-version", "prologue/other-versions", "reads every version as 2", {
    incoming: ({ bytes, prologue }) => prologue.version > 2 ? flip(bytes, 1, (prologue.version ^ 2) << 4) : undefined,
  }),
  fault("own-exchange", "exchange/responder-id", "answers in another exchange", withExchange(ECHO, { id: 0 })),
  fault("copies-i", "exchange/responder-flag", "copies I into its answer", withExchange(ECHO, { initiator: true })),
  fault(
    "answers-all",
    "exchange/responder-destination",
    "answers any node",
    withPrologue(ECHO, { destination: ANY_NODE }),
  ),
  fault(
    "exchange-version",
    "exchange/reserved-ignored",
    "takes those bits for a version",
    drops((m) => m.exchange?.reserved === 0),
  ),
  fault("one-per-read", "stream/length", "takes each read for one message", {
    reads: ({ bytes }) => streamFramer(bytes) ? { bytes: bytes.subarray(0, streamFramer(bytes)) } : undefined,
  }, "stream"),

  fault("no-ack", "reliable/acknowledge", "never acknowledges", {
    incoming: (message) => message.exchange && { ...message, exchange: { ...message.exchange, reliable: false } },
  }),
  fault("silent-duplicate", "reliable/acknowledge", "drops a duplicate unacknowledged", drops(repeats)),
  fault("padded-ack", "exchange/null-empty", "pads its Null messages", withExchange("Null", TWO_BYTES)),
  fault("no-window", "duplicates/late", "drops all behind the newest id", drops(behindAnother)),
  fault("no-wrap", "arithmetic/modulo", "compares ids as plain numbers", drops(behindAnother)),
  fault("fixed-id", "prologue/id-order", "gives every message one id", {
    outgoing: (message) => ({ ...message, prologue: { ...message.prologue, id: 1 } }),
  }),
  waive("weave-message-layer/throttle/pause"),
  waive("weave-message-layer/delayed/pause"),

  fault("no-i", "exchange/initiator-flag", "leaves I clear", withExchange("Echo Request", { initiator: false })),
  fault("one-exchange", "exchange/fresh-id", "uses one exchange id", withExchange("Echo Request", { id: 1 })),
  fault(
    "r-on-stream",
    "reliable/not-on-streams",
    "sets R on a stream",
    withExchange("Echo Request", { reliable: true }),
    "stream",
  ),
  fault(
    "rebuilt-copy",
    "reliable/identical",
    "gives a retransmission a new id",
    sends("Echo Request", (message, earlier) => repeats(message, earlier) ? flip(message.bytes, 5) : undefined),
  ),
  waive("weave-message-layer/reliable/stop"),
  fault("closes-early", "standalone-ack/final", "forgets an exchange before its last ACK", sends("Null", () => null)),
  fault("short-status", "status/body", "sends only the code", withExchange("Status Report", TWO_BYTES)),
  fault(
    "plain-status",
    "status/reliable",
    "sends a status without R",
    withExchange("Status Report", { reliable: false }),
  ),
  fault("short-throttle", "throttle/body", "sends a 16-bit time", withExchange("Flow Throttle", TWO_BYTES)),
  fault("reliable-throttle", "throttle/unreliable", "sets R there", withExchange("Flow Throttle", { reliable: true })),
  fault("short-delay", "delayed/body", "leaves out the node", withExchange("Delivery Delayed", TWO_BYTES)),
  fault("reliable-delay", "delayed/unreliable", "sets R there", withExchange("Delivery Delayed", { reliable: true })),
  fault("padded-tunnel", "tunnel/ipv6", "pads the packet", sends("tunnel", ({ bytes }) => concat(bytes, [0]))),
  fault(
    "tunnel-to-all",
    "tunnel/destination",
    "tunnels to any node",
    withPrologue("tunnel", { destination: ANY_NODE }),
  ),
  fault("old-tunnel", "prologue/tunnel-version", "tunnels in version 1", withPrologue("tunnel", { version: 1 })),

  fault("other-counter", "type-1/received", "cannot decrypt", drops(({ prologue }) => prologue.encryption === 1)),
  fault("wrong-code", "type-1/sent", "computes another code", {
    outgoing: ({ bytes, prologue }) => prologue.encryption ? flip(bytes) : undefined,
  }),
  fault(
    "ids-as-sent",
    "type-1/received",
    "hashes only the ids that are sent",
    drops(({ prologue }) => prologue.encryption === 1 && prologue.source === undefined),
    "fabric",
  ),
  fault(
    "old-ids-as-sent",
    "type-1/received",
    "hashes only the ids that are sent in version 1",
    drops(({ prologue }) => prologue.encryption === 1 && prologue.version === 1 && prologue.source === undefined),
    "fabric",
  ),
  fault("short-compare", "type-1/bad-code", "compares 19 bytes of the code", { incoming: skipsLastByte }),

  fault("renumbers", "mutable-fields/others", "gives what it forwards a new id", withPrologue("forwarded", { id: 1 })),
  fault("rewrites", "mutable-fields/body", "changes a forwarded body", sends("forwarded", ({ bytes }) => flip(bytes))),
  fault("elides", "mutable-fields/elision", "strips the source", withPrologue("forwarded", { source: undefined })),
  fault("own-source", "mutable-fields/insertion", "forwards as itself", withPrologue("forwarded", { source: NODE })),
  fault(
    "wrong-source",
    "mutable-fields/insertion",
    "inserts another source",
    withPrologue("forwarded", { source: 9n }),
    "fabric",
  ),
];
