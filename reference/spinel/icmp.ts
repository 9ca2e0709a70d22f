/** ICMPv6 echo (RFC 4443), the one kind of packet that an NCP looks into (5.10.5). */
import { bigEndian, concat, view } from "../common/bytes.ts";

export const ECHO_REQUEST = 128;
export const ECHO_REPLY = 129;
export const IPV6_HEADER = 40;
const ICMPV6 = 58;

export interface Echo {
  type: number;
  source: Uint8Array;
  destination: Uint8Array;
  /** Identifier, sequence number and data. */
  body: Uint8Array;
}

/** The address of a Thread node that its RLOC16 gives. */
export function locatorAddress(meshPrefix: Uint8Array, rloc16: number): Uint8Array {
  return concat(meshPrefix.subarray(0, 8), [0, 0, 0, 0xff, 0xfe, 0, rloc16 >> 8, rloc16 & 0xff]);
}

export function encodeEcho({ type, source, destination, body }: Echo): Uint8Array {
  const message = concat([type, 0, 0, 0], body);
  const length = bigEndian(message.length, 2);
  const summed = concat(source, destination, length, [0, ICMPV6], message);
  let sum = summed.reduce((total, byte, index) => total + (index % 2 ? byte : byte << 8), 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  view(message).setUint16(2, ~sum);
  return concat([0x60, 0, 0, 0], length, [ICMPV6, 64], source, destination, message);
}

/** Undefined for any other packet. */
export function decodeEcho(packet: Uint8Array): Echo | undefined {
  const type = packet[IPV6_HEADER];
  if (packet[6] !== ICMPV6 || (type !== ECHO_REQUEST && type !== ECHO_REPLY)) return undefined;
  return { type, source: packet.slice(8, 24), destination: packet.slice(24, 40), body: packet.slice(IPV6_HEADER + 4) };
}
