/** The layout of a message. The text has lost its figures, so the bit positions are OpenWeave's. */
import { type Framer, lengthPrefixed } from "../../transports/framed.ts";
import { concat, littleEndian } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { bits, Layout, optional, rest, u16, u32, u64, u8 } from "../common/layout.ts";

export const ANY_NODE = 0xffff_ffff_ffff_ffffn;
export const UNSPECIFIED_NODE = 0n;

export interface Prologue {
  version: number;
  /** The encryption type. */
  encryption: number;
  /** Reserved bits that are set, in their places among the first 16. */
  reserved?: number;
  tunnel?: boolean;
  id: number;
  source?: bigint;
  destination?: bigint;
  keyIndex?: number;
}

/** What an application sends: a message type of a profile, and its content. */
export interface Content {
  profile: number;
  type: number;
  payload: Uint8Array;
}

/** A general body. */
export interface Exchange extends Content {
  id: number;
  initiator: boolean;
  reliable?: boolean;
  /** The acknowledged message id. */
  ack?: number;
  /** The five reserved bits, where they are not 00010. */
  reserved?: number;
}

const EXCHANGE_RESERVED = 0b00010;

/** The bit by which OpenWeave asks for its counter to be synchronised. The text has it reserved. */
export const COUNTER_SYNC = 0x0800;

/** A field that is there where the header has that part set. */
const flagged = (part: string) => ({ header }: { header: Record<string, unknown> }): boolean => Boolean(header[part]);

const MESSAGE = new Layout({
  header: bits(u16, { version: 4, sync: 1, tunnel: 1, source: 1, destination: 1, encryption: 4, reserved: 4 }),
  id: u32,
  source: optional(u64, flagged("source")),
  destination: optional(u64, flagged("destination")),
  keyIndex: optional(u16, flagged("encryption")),
  body: rest(),
}, "little");

const EXCHANGE = new Layout({
  header: bits(u8, { reserved: 5, reliable: 1, ack: 1, initiator: 1 }),
  type: u8,
  id: u16,
  profile: u32,
  ack: optional(u32, flagged("ack")),
  payload: rest(),
}, "little");

export function writePrologue(prologue: Prologue): Uint8Array {
  const { version, encryption, reserved = 0, tunnel = false, id, source, destination, keyIndex = 0 } = prologue;
  const flags = { tunnel, source: source !== undefined, destination: destination !== undefined };
  const header = { version, encryption, ...flags, sync: (reserved & COUNTER_SYNC) !== 0, reserved: reserved & 15 };
  const body = new Uint8Array(0);
  return MESSAGE.encode({ header, id, source, destination, keyIndex: encryption ? keyIndex : undefined, body });
}

/** The prologue and all that follows it, or undefined where it is cut short. */
export function readPrologue(bytes: Uint8Array): { prologue: Prologue; body: Uint8Array } | undefined {
  const message = MESSAGE.decode(bytes);
  if (!message) return undefined;
  const { header: { version, encryption, sync, reserved, tunnel }, body, ...ids } = message;
  return { prologue: { version, encryption, reserved: (sync ? COUNTER_SYNC : 0) | reserved, tunnel, ...ids }, body };
}

export function writeExchange(exchange: Exchange): Uint8Array {
  const { reserved = EXCHANGE_RESERVED, reliable = false, ack, initiator } = exchange;
  return EXCHANGE.encode({ ...exchange, ack, header: { reserved, reliable, ack: ack !== undefined, initiator } });
}

export function readExchange(body: Uint8Array): Exchange | undefined {
  const exchange = EXCHANGE.decode(body);
  if (!exchange) return undefined;
  const { header: { reserved, reliable, initiator }, ...fields } = exchange;
  return { reserved: reserved === EXCHANGE_RESERVED ? undefined : reserved, reliable, initiator, ...fields };
}

/** How far the message id `a` is ahead of `b`, in serial number arithmetic. */
export function ahead(a: number, b: number): number {
  return a - b | 0;
}

export const streamFramer: Framer = lengthPrefixed(2, "little");

export function withLength(message: Uint8Array): Uint8Array {
  if (message.length > 0xffff) throw new InputError(`A stream cannot carry a message of ${message.length} bytes.`);
  return concat(littleEndian(message.length, 2), message);
}

export function nodeName(id: bigint): string {
  return id.toString(16).toUpperCase().padStart(16, "0");
}

export function parseNodeId(text: string): bigint {
  const digits = text.replace(/^0x|:/gi, "");
  if (!/^[\da-f]{1,16}$/i.test(digits)) throw new InputError("A node id is up to 16 hexadecimal digits.");
  return BigInt(`0x${digits}`);
}
