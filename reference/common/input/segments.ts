/** From captured packets to the TCP segments and UDP datagrams in them. Checksums are not judged: offloading voids them. */
import { concatAll, hex, view } from "../bytes.ts";
import { InputError } from "../errors.ts";
import { LinkType, type Packet } from "./capture_file.ts";

export interface Endpoint {
  address: string;
  port: number;
}

export interface Segment {
  packet: Packet;
  protocol: "tcp" | "udp";
  from: Endpoint;
  to: Endpoint;
  bytes: Uint8Array;
  /** Of TCP. */
  sequence: number;
  syn: boolean;
  ack: boolean;
}

interface Datagram {
  protocol: number;
  source: string;
  destination: string;
  payload: Uint8Array;
  fragment?: { id: number; offset: number; more: boolean };
}

const [TCP, UDP] = [6, 17];

export function* segmentsOf(packets: readonly Packet[]): Generator<Segment> {
  const fragments = new Map<string, Datagram[]>();
  for (const packet of packets) {
    const ip = networkLayer(packet);
    const piece = ip && (ip[0] >> 4 === 4 ? ipv4(ip) : ipv6(ip));
    if (!piece || (piece.protocol !== TCP && piece.protocol !== UDP)) continue;
    const payload = piece.fragment ? reassemble(piece, fragments) : piece.payload;
    const tcp = piece.protocol === TCP;
    if (!payload || payload.length < (tcp ? 20 : 8)) continue;
    const data = view(payload);
    yield {
      packet,
      protocol: tcp ? "tcp" : "udp",
      from: { address: piece.source, port: data.getUint16(0) },
      to: { address: piece.destination, port: data.getUint16(2) },
      bytes: payload.subarray(tcp ? 4 * (payload[12] >> 4) : 8),
      sequence: data.getUint32(4),
      syn: tcp && (payload[13] & 0x02) !== 0,
      ack: tcp && (payload[13] & 0x10) !== 0,
    };
  }
}

function networkLayer({ linkType, bytes }: Packet): Uint8Array | undefined {
  const after = (typeAt: number, start: number): Uint8Array | undefined => {
    const type = bytes[typeAt] * 256 + bytes[typeAt + 1];
    return type === 0x0800 || type === 0x86dd ? bytes.subarray(start) : undefined;
  };
  switch (linkType) {
    case LinkType.ethernet: {
      let typeAt = 12;
      while ([0x8100, 0x88a8].includes(bytes[typeAt] * 256 + bytes[typeAt + 1])) typeAt += 4;
      return after(typeAt, typeAt + 2);
    }
    case LinkType.linuxCooked:
      return after(14, 16);
    case LinkType.linuxCooked2:
      return after(0, 20);
    case LinkType.loopback:
    case LinkType.openBsdLoopback:
      return bytes.subarray(4);
    case LinkType.raw:
    case LinkType.ipv4:
    case LinkType.ipv6:
      return bytes;
    case LinkType.user0:
      return undefined;
    default:
      throw new InputError(
        `The capture has link type ${linkType}; Assay reads Ethernet, loopback, Linux cooked and raw IP.`,
      );
  }
}

function ipv4(ip: Uint8Array): Datagram | undefined {
  if (ip.length < 20) return undefined;
  const flags = view(ip).getUint16(6);
  return {
    protocol: ip[9],
    source: ip.subarray(12, 16).join("."),
    destination: ip.subarray(16, 20).join("."),
    // With segmentation offload the length is left at zero.
    payload: ip.subarray(4 * (ip[0] & 15), view(ip).getUint16(2) || undefined),
    fragment: flags & 0x3fff
      ? { id: view(ip).getUint16(4), offset: 8 * (flags & 0x1fff), more: flags & 0x2000 ? true : false }
      : undefined,
  };
}

function ipv6(ip: Uint8Array): Datagram | undefined {
  if (ip.length < 40 || ip[0] >> 4 !== 6) return undefined;
  let [protocol, payload] = [ip[6], ip.subarray(40, 40 + view(ip).getUint16(4))];
  let fragment: Datagram["fragment"];
  while ([0, 43, 44, 60].includes(protocol) && payload.length >= 8 && !fragment) {
    const field = view(payload).getUint16(2);
    if (protocol === 44) fragment = { id: view(payload).getUint32(4), offset: field & 0xfff8, more: (field & 1) === 1 };
    [protocol, payload] = [payload[0], payload.subarray(fragment ? 8 : 8 * (payload[1] + 1))];
  }
  return { protocol, source: hex(ip.subarray(8, 24)), destination: hex(ip.subarray(24, 40)), payload, fragment };
}

const MAX_FRAGMENTS = 128;

function reassemble(piece: Datagram, waiting: Map<string, Datagram[]>): Uint8Array | undefined {
  const key = `${piece.source} ${piece.destination} ${piece.fragment!.id}`;
  const others = (waiting.get(key) ?? []).filter(({ fragment }) => fragment!.offset !== piece.fragment!.offset);
  const pieces = [...others.slice(0, MAX_FRAGMENTS), piece].sort((a, b) => a.fragment!.offset - b.fragment!.offset);
  waiting.set(key, pieces);
  let end = 0;
  const joined = pieces.every(({ fragment, payload }) => fragment!.offset === (end += payload.length) - payload.length);
  if (!joined || pieces.at(-1)!.fragment!.more) return undefined;
  waiting.delete(key);
  return concatAll(pieces.map(({ payload }) => payload));
}
