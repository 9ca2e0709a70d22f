import { z } from "zod";
import type { Conversation } from "../../../../reference/weave-message-layer/conversation.ts";
import type { Id } from "../../../../reference/weave-message-layer/requirements.ts";
import { type DeclareTest, type Known, tester } from "../../../engine/mod.ts";
import type { NodeDriver } from "./driver.ts";
import type { Tamper } from "./tampering.ts";

const nodeId = z.string().regex(/^(0x)?[\da-f]{1,16}$/i, "expected up to 16 hexadecimal digits");

export const SENDABLE = ["echo", "status", "throttle", "delayed", "tunnel"] as const;
export type Sendable = typeof SENDABLE[number];

export const settings = z.object({
  nodeId: nodeId.optional().meta({ description: "The device's node id. Without it, Assay asks the Any node." }),
  testerId: nodeId.default("18B4300000000001").meta({ description: "The node id that Assay takes." }),
  fabricAddresses: z.boolean().default(false).meta({
    description: "Whether both ends of the link have the fabric's IPv6 addresses, which give their node ids.",
  }),
  encrypts: z.boolean().default(true).meta({ description: "Whether the device has encryption type 1." }),
  key: z.string().regex(/^[\da-f]{72}$/i, "expected 72 hexadecimal digits").optional().meta({
    description: "A key that the device shares with Assay's node id, in hex: 16 bytes for AES, then 20 for HMAC.",
    secret: true,
  }),
  keyIndex: z.int().min(0).max(0xffff).default(0x2001).meta({ description: "The index of that key." }),
  reliable: z.boolean().default(true).meta({
    description: "Whether the device has reliable delivery, which is optional.",
  }),
  sends: z.array(z.enum(SENDABLE)).default(["echo"]).meta({
    description: "The messages that the device can begin an exchange with, each of which the send hook can ask for.",
  }),
  forwardsTo: nodeId.optional().meta({
    description: "Of a forwarder, the id of a node that it reaches over the link far. Assay plays that node.",
  }),
  retransmitInterval: z.int().min(10).max(30_000).default(2000).meta({
    description: "The longest time between the device's retransmissions, in milliseconds.",
  }),
  ackDelay: z.int().min(0).max(10_000).default(400).meta({
    description: "The longest time for which the device holds back an acknowledgement, in milliseconds.",
  }),
  statusFormat: z.enum(["either", "packed", "tlv"]).default("either").meta({
    description: "The body of a Status Report. The text describes TLV without its tags, and devices pack six bytes.",
    reading: true,
  }),
});

export interface Facts {
  node: bigint;
  stream: boolean;
  /** A serial line is a stream that can lose bytes, so a device may ask for acknowledgements on it. */
  reliableTransport: boolean;
  version1: boolean;
  /** These outlast a test, as the device's duplicate window and late replies do. */
  conversation: Conversation;
  counters: { message: number; exchange: number };
}

export interface NodeShape {
  id: Id;
  settings: z.infer<typeof settings>;
  facts: Facts;
  tools: { node: NodeDriver };
  tamper: Tamper;
}

export const test: DeclareTest<NodeShape> = tester();

type Applies = (known: Known<NodeShape>) => true | string;

export const onDatagrams: Applies = ({ facts }) => !facts.stream || "The link is a stream.";
export const onStream: Applies = ({ facts }) => facts.stream || "The link is not a stream.";
export const onReliableTransport: Applies = ({ facts }) => facts.reliableTransport || "The link can lose messages.";
export const withReliability: Applies = (known) =>
  known.settings.reliable ? onDatagrams(known) : "The profile says that it has no reliable delivery.";
export const ifItEncrypts: Applies = ({ settings }) =>
  settings.encrypts || "The profile says that it does not encrypt.";
export const ifVersion1: Applies = ({ facts }) => facts.version1 || "It does not answer version 1.";

export function ifItSends(what: Sendable): Applies {
  return ({ settings }) => settings.sends.includes(what) || `The setting sends does not list ${what}.`;
}

export function both(first: Applies, second: Applies): Applies {
  return (known) => first(known) === true ? second(known) : first(known);
}
