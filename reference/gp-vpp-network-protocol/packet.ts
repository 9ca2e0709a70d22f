/** Section 4: packets, and the messages that their fragments make up. */
import type { Framer } from "../../transports/framed.ts";
import { concat, concatAll } from "../common/bytes.ts";
import { Layout, u16, u8 } from "../common/layout.ts";

/** The figure that gave the order of the header's fields is lost. */
const HEADERS = {
  "length-destination-source": new Layout({ length: u16, destination: u8, source: u8 }),
  "length-source-destination": new Layout({ length: u16, source: u8, destination: u8 }),
  "destination-source-length": new Layout({ destination: u8, source: u8, length: u16 }),
  "source-destination-length": new Layout({ source: u8, destination: u8, length: u16 }),
};
export type HeaderOrder = keyof typeof HEADERS;
export const HEADER_ORDERS = Object.keys(HEADERS) as [HeaderOrder, ...HeaderOrder[]];

/** The readings that change bytes on the wire. */
export interface Binding {
  headerOrder: HeaderOrder;
  creditCountsPipeByte: boolean;
}
export const DEFAULT_BINDING: Binding = { headerOrder: HEADER_ORDERS[0], creditCountsPipeByte: false };

export const HEADER_BYTES = 4;
/** The header and the pipe's byte. */
export const OVERHEAD = 5;
export const DEFAULT_MTU = 270;
/** The longest message that is put together. It holds the largest segment of an image. */
export const MAX_MESSAGE_BYTES: number = 16 * 1024 * 1024 + 1;

export interface Route {
  source: number;
  destination: number;
  pipe: number;
}

export interface Packet extends Route {
  /** The chaining bit. */
  last: boolean;
  fragment: Uint8Array;
}

/** An image is tens of thousands of packets, so a header's fields are reached in place. */
const PLACES = Object.fromEntries(
  Object.entries(HEADERS).map(([order, header]) => [order, {
    length: header.offsetOf("length"),
    source: header.offsetOf("source"),
    destination: header.offsetOf("destination"),
  }]),
);

export function encodePacket(
  { source, destination, pipe, last, fragment }: Packet,
  { headerOrder }: Binding,
): Uint8Array {
  const [bytes, at] = [new Uint8Array(OVERHEAD + fragment.length), PLACES[headerOrder]];
  bytes[at.length] = (1 + fragment.length) >> 8;
  bytes[at.length + 1] = 1 + fragment.length;
  bytes[at.source] = source;
  bytes[at.destination] = destination;
  bytes[HEADER_BYTES] = (last ? 0x80 : 0) | pipe;
  bytes.set(fragment, OVERHEAD);
  return bytes;
}

/** Undefined unless the bytes are one whole packet. */
export function decodePacket(bytes: Uint8Array, binding: Binding): Packet | undefined {
  if (bytes.length < OVERHEAD || packetLength(bytes, binding) !== bytes.length) return undefined;
  const { source, destination, pipe } = routeOf(bytes, binding);
  return { source, destination, pipe, last: bytes[HEADER_BYTES] >= 0x80, fragment: bytes.subarray(OVERHEAD) };
}

/** From a packet's first five bytes, as routing errors quote them. */
export function routeOf(bytes: Uint8Array, { headerOrder }: Binding): Route {
  const at = PLACES[headerOrder];
  return { source: bytes[at.source], destination: bytes[at.destination], pipe: bytes[HEADER_BYTES] & 0x7f };
}

/** Zero until the header is whole. */
export function packetLength(bytes: Uint8Array, { headerOrder }: Binding): number {
  const at = PLACES[headerOrder].length;
  return bytes.length < HEADER_BYTES ? 0 : HEADER_BYTES + (bytes[at] << 8 | bytes[at + 1]);
}

export function framer(binding: Binding): Framer {
  return (buffered) => {
    const length = packetLength(buffered, binding);
    return length <= buffered.length ? length : 0;
  };
}

/** What a fragment takes of its sender's credit. */
export function costOf(fragment: Uint8Array, binding: Binding): number {
  return fragment.length + Number(binding.creditCountsPipeByte);
}

export const TYPES = ["command", "event", "response", "reserved"] as const;

export interface Message {
  type: typeof TYPES[number];
  instruction: number;
  data: Uint8Array;
}

const maker = (type: Message["type"]) => (instruction: number, ...data: ArrayLike<number>[]): Message => ({
  type,
  instruction,
  data: concatAll(data),
});
export const [command, event, response] = [maker("command"), maker("event"), maker("response")];

export function encodeMessage({ type, instruction, data }: Message): Uint8Array {
  return concat([TYPES.indexOf(type) << 6 | instruction], data);
}

export function packetsOf(route: Route, message: Message, mtu: number = DEFAULT_MTU): Packet[] {
  const [bytes, room] = [encodeMessage(message), mtu - OVERHEAD];
  return Array.from({ length: Math.ceil(bytes.length / room) }, (_, index) => ({
    ...route,
    last: (index + 1) * room >= bytes.length,
    fragment: bytes.subarray(index * room, (index + 1) * room),
  }));
}

/** Joins the fragments of each route. A message that is empty, or would take it over the limit, is dropped. */
export class Reassembler {
  readonly #begun = new Map<number, Uint8Array[] | "dropped">();
  #held = 0;

  add(packet: Packet): Message | undefined {
    const parts = this.#begun.get(keyOf(packet)) ?? [];
    if (parts !== "dropped" && packet.fragment.length > 0) {
      parts.push(packet.fragment);
      this.#held += packet.fragment.length;
      this.#begun.set(keyOf(packet), parts);
    }
    const dropped = parts === "dropped" || this.#held > MAX_MESSAGE_BYTES;
    if (dropped || packet.last) this.forget(packet);
    if (dropped && !packet.last) this.#begun.set(keyOf(packet), "dropped");
    if (dropped || !packet.last || parts.length === 0) return undefined;
    const bytes = concatAll(parts);
    return { type: TYPES[bytes[0] >> 6], instruction: bytes[0] & 0x3f, data: bytes.subarray(1) };
  }

  forget(route: Route): void {
    const parts = this.#begun.get(keyOf(route));
    if (Array.isArray(parts)) { for (const part of parts) this.#held -= part.length; }
    this.#begun.delete(keyOf(route));
  }
}

export function keyOf({ source, destination, pipe }: Route): number {
  return source << 16 | destination << 8 | pipe;
}
