/** The layout of a message. The text has lost its figures, so the bit positions are OpenWeave's. */
import { type Framer, lengthPrefixed } from "../../transports/framed.ts";
import { concat, littleEndian, view } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";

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

const [DESTINATION, SOURCE, TUNNEL, RESERVED] = [0x0100, 0x0200, 0x0400, 0x080f];
const [INITIATOR, ACK, RELIABLE] = [1, 2, 4];
const EXCHANGE_RESERVED = 0b00010;

/** The bit by which OpenWeave asks for its counter to be synchronised. The text has it reserved. */
export const COUNTER_SYNC = 0x0800;

export function writePrologue(prologue: Prologue): Uint8Array {
  const { version, encryption, reserved = 0, tunnel, id, source, destination, keyIndex = 0 } = prologue;
  const flags = (tunnel ? TUNNEL : 0) | (source === undefined ? 0 : SOURCE) |
    (destination === undefined ? 0 : DESTINATION);
  return concat(
    littleEndian(version << 12 | encryption << 4 | flags | reserved, 2),
    littleEndian(id, 4),
    ...[source, destination].flatMap((node) => node === undefined ? [] : [littleEndian(node, 8)]),
    encryption ? littleEndian(keyIndex, 2) : [],
  );
}

/** The prologue and all that follows it, or undefined where it is cut short. */
export function readPrologue(bytes: Uint8Array): { prologue: Prologue; body: Uint8Array } | undefined {
  const head = bytes[0] | bytes[1] << 8;
  const encryption = head >> 4 & 15;
  const destinationAt = head & SOURCE ? 14 : 6;
  const keyAt = destinationAt + (head & DESTINATION ? 8 : 0);
  const end = keyAt + (encryption ? 2 : 0);
  if (bytes.length < end) return undefined;
  const data = view(bytes);
  const prologue = {
    version: head >> 12,
    encryption,
    reserved: head & RESERVED,
    tunnel: (head & TUNNEL) !== 0,
    id: data.getUint32(2, true),
    source: head & SOURCE ? data.getBigUint64(6, true) : undefined,
    destination: head & DESTINATION ? data.getBigUint64(destinationAt, true) : undefined,
    keyIndex: encryption ? data.getUint16(keyAt, true) : undefined,
  };
  return { prologue, body: bytes.subarray(end) };
}

export function writeExchange(exchange: Exchange): Uint8Array {
  const { reserved = EXCHANGE_RESERVED, reliable, ack, initiator, type, id, profile, payload } = exchange;
  return concat(
    [reserved << 3 | (reliable ? RELIABLE : 0) | (ack === undefined ? 0 : ACK) | (initiator ? INITIATOR : 0), type],
    littleEndian(id, 2),
    littleEndian(profile, 4),
    ack === undefined ? [] : littleEndian(ack, 4),
    payload,
  );
}

export function readExchange(body: Uint8Array): Exchange | undefined {
  const [flags, type] = body;
  const end = flags & ACK ? 12 : 8;
  if (body.length < end) return undefined;
  const data = view(body);
  return {
    reserved: flags >> 3 === EXCHANGE_RESERVED ? undefined : flags >> 3,
    reliable: (flags & RELIABLE) !== 0,
    initiator: (flags & INITIATOR) !== 0,
    type,
    id: data.getUint16(2, true),
    profile: data.getUint32(4, true),
    ack: flags & ACK ? data.getUint32(8, true) : undefined,
    payload: body.subarray(end),
  };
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
