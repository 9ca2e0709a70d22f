/** The MCTP packet (DSP0236), without any binding's envelope. */
import { bits, Layout, rest, u8 } from "../common/layout.ts";

export const HEADER_VERSION = 1;
export const HEADER_BYTES = 4;
/** The packet payload that every endpoint takes. */
export const BASELINE = 64;
export const NULL_EID = 0;
export const BROADCAST_EID = 0xff;

/** What all packets of one message share. */
export interface Route {
  destination: number;
  source: number;
  /** The TO bit: set in a request, and clear in its response. */
  owner: boolean;
  tag: number;
}

export interface Packet extends Route {
  /** With the four reserved bits above it. */
  version: number;
  som: boolean;
  eom: boolean;
  sequence: number;
  payload: Uint8Array;
}

export interface MctpMessage extends Route {
  /** From the message type on. */
  body: Uint8Array;
}

const PACKET = new Layout({
  version: u8,
  destination: u8,
  source: u8,
  flags: bits(u8, { som: 1, eom: 1, sequence: 2, owner: 1, tag: 3 }),
  payload: rest(),
});

export function encodePacket(packet: Packet): Uint8Array {
  return PACKET.encode({ ...packet, flags: packet });
}

export function decodePacket(bytes: Uint8Array): Packet | undefined {
  const read = PACKET.decode(bytes);
  if (!read) return undefined;
  const { version, destination, source, flags, payload } = read;
  return { version, destination, source, ...flags, payload };
}

/** The packets of a message, each with up to `size` bytes of it. */
export function fragment({ body, ...route }: MctpMessage, size: number = BASELINE, first: number = 0): Packet[] {
  const count = Math.max(1, Math.ceil(body.length / size));
  return Array.from({ length: count }, (_, index) => ({
    ...route,
    version: HEADER_VERSION,
    som: index === 0,
    eom: index === count - 1,
    sequence: (first + index) % 4,
    payload: body.subarray(index * size, (index + 1) * size),
  }));
}

export function replyRoute({ destination, source, tag }: Route): Route {
  return { destination: source, source: destination, owner: false, tag };
}

export function describePacket({ source, destination, tag, owner, som, eom, sequence }: Packet): string {
  const marks = [owner && "TO", som && "SOM", eom && "EOM", !(som && eom) && `seq ${sequence}`].filter(Boolean);
  return `EID ${source}→${destination} tag ${tag} ${marks.join(" ")}`;
}
