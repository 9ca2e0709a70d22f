import { fromHex } from "../../../../reference/common/bytes.ts";
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import { readMessage } from "../../../../reference/weave-message-layer/codec.ts";
import { Conversation } from "../../../../reference/weave-message-layer/conversation.ts";
import { ANY_NODE, nodeName, parseNodeId, streamFramer } from "../../../../reference/weave-message-layer/messages.ts";
import { summary } from "../../../../reference/weave-message-layer/print.ts";
import { content, nameOf } from "../../../../reference/weave-message-layer/profiles.ts";
import { requirements } from "../../../../reference/weave-message-layer/requirements.ts";
import { isContainer, member } from "../../../../reference/weave-tlv/element.ts";
import { readTlv } from "../../../../reference/weave-tlv/read.ts";
import { defineSuite, type Identification, type Session, type Suite } from "../../../engine/mod.ts";
import { echoes, NodeDriver, SYNC } from "./driver.ts";
import { tests as encryption } from "./encryption.ts";
import { faults } from "./faults.ts";
import { tests as forwarding } from "./forwarding.ts";
import { tests as initiator } from "./initiator.ts";
import { tests as messages } from "./messages.ts";
import { tests as reliable } from "./reliable.ts";
import { type Facts, type NodeShape, settings } from "./shape.ts";
import { simulate } from "./simulator.ts";

/** Asks for a device of any fabric, mode, vendor and product. */
const IDENTIFY_ANY = content("Identify Request", fromHex("ffffffffffffffff 00000000 ffff ffff"));
const DESCRIPTOR_TEXTS = { serialNumber: 4, softwareVersion: 9 };

async function identify(session: Session<NodeShape>): Promise<Identification<NodeShape>> {
  const { settings, wire, clock, entropy } = session;
  const facts: Facts = {
    node: settings.nodeId === undefined ? ANY_NODE : parseNodeId(settings.nodeId),
    stream: wire.kind === "stream",
    reliableTransport: wire.kind === "stream" && !/^(serial|exec-pty):/.test(wire.uri),
    version1: false,
    conversation: new Conversation(),
    // Ids that follow the clock stay ahead of what the device remembers of an earlier run.
    counters: { message: Math.floor(clock.now()), exchange: entropy.int(0, 0xffff) },
  };
  const node = new NodeDriver(session, facts);
  const { source } = (await node.sync())!;
  if (source === undefined || source === ANY_NODE) session.inconclusive("The device leaves out its id; set nodeId.");
  facts.node = source;

  const old = node.compose({ payload: SYNC }, { version: 1 });
  await node.send(node.compose(IDENTIFY_ANY));
  await node.send(old);
  await node.sync({ closing: true });
  facts.version1 = node.received.some((message) => echoes(message, old) && message.exchange!.id === old.exchange.id);
  const descriptor = node.received.find(({ exchange }) => nameOf(exchange) === "Identify Response")?.exchange?.payload;
  const identity = { node: nodeName(facts.node), ...descriptor && textsOf(descriptor) };
  const features = [facts.version1 && "version-1", settings.encrypts && "encryption", settings.reliable && "reliable"];
  return { identity, facts, settings: { nodeId: identity.node }, features: features.filter((name) => name !== false) };
}

function textsOf(descriptor: Uint8Array): Record<string, string> {
  const { element } = readTlv(descriptor, UNJUDGED);
  return Object.fromEntries(
    Object.entries(DESCRIPTOR_TEXTS).flatMap(([name, tag]) => {
      const found = element && isContainer(element) ? member(element, tag) : undefined;
      return found?.type === "text" ? [[name, found.value]] : [];
    }),
  );
}

export const suite: Suite = defineSuite<NodeShape>({
  name: "weave.node",
  title: "Weave node",
  role: "node",
  device: "server",
  link: "datagram",
  transports: ["udp", "tcp", "serial", "exec", "exec-pty"],
  catalogue: requirements,
  editions: ["1.1.1"],
  evidence: {
    kind: "recordings",
    text: "The judges and the reference node are held against 13 recordings of OpenWeave. " +
      "No other responder has been run live, and forwarding and tunnels have no outside evidence.",
  },
  settings,
  hooks: {
    send: "Makes the device begin an exchange with the node $ASSAY_NODE, where it last heard that node, with the " +
      "message $ASSAY_WHAT. An echo or status asks for reliable delivery where the transport allows.",
  },
  links: { far: { about: "A forwarder's second link, on which Assay plays the node forwardsTo." } },
  identify,
  tools: (session, facts) => ({ node: new NodeDriver(session, facts) }),
  async recover({ node, wire, facts }) {
    // Half a message may be waiting at either end of a stream.
    if (facts.stream) await wire.reconnect();
    await node.sync();
  },
  annotator: () => ({ bytes }) => {
    const framed = bytes[1] < 0x10 && streamFramer(bytes) === bytes.length;
    const message = readMessage(framed ? bytes.subarray(2) : bytes, UNJUDGED);
    // A descriptor may hold the pairing code.
    const { length = 0 } = nameOf(message?.exchange) === "Identify Response" ? message!.exchange!.payload : {};
    return { text: summary(message), secrets: length ? [{ offset: bytes.length - length, length }] : [] };
  },
  traffic: { kind: "weave-message", framer: () => streamFramer },
  tests: [messages, reliable, initiator, encryption, forwarding].flat(),
  simulate,
  variants: [{ name: "datagram" }, { name: "stream" }, { name: "fabric" }],
  faults,
});
