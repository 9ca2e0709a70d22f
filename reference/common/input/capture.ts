/** A packet capture as a transcript: one protocol's datagrams, TCP streams put in order, or HTTP/1 messages. */
import { concatAll } from "../bytes.ts";
import { InputError } from "../errors.ts";
import type { TranscriptEntry } from "../transcript.ts";
import { LinkType, type Packet, readPackets } from "./capture_file.ts";
import { beginsAsHttp, httpMessages } from "./http_stream.ts";
import { type Endpoint, type Segment, segmentsOf } from "./segments.ts";

export interface CaptureOptions {
  /** The servers' ports. Needed where the capture has traffic to several. */
  ports?: readonly number[];
  /** Which end the device is; the server when absent. */
  deviceIs?: "server" | "client";
}

interface Connection {
  server: Endpoint;
  segments: Segment[];
}

/** Bytes in order, and the packet with which they were complete. */
interface Piece {
  packet: Packet;
  bytes: Uint8Array;
  http?: TranscriptEntry["http"];
}

export function readCapture(file: Uint8Array, options: CaptureOptions = {}): TranscriptEntry[] {
  const packets = readPackets(file);
  const pieces: (Piece & { toDevice: boolean; link?: string })[] = packets
    .filter(({ linkType, inbound }) => linkType === LinkType.user0 && inbound !== undefined && !options.ports)
    .map((packet) => ({ packet: whole(packet), bytes: packet.bytes, toDevice: !packet.inbound }));
  const connections = chosen(connectionsOf(packets, options.ports), options.ports);
  for (const [index, { server, segments }] of connections.entries()) {
    for (const toServer of [true, false]) {
      const sent = segments.filter(({ to }) => (nameOf(to) === nameOf(server)) === toServer);
      const toDevice = toServer === (options.deviceIs !== "client");
      for (const piece of segments[0].protocol === "udp" ? sent : asMessages(inOrder(sent))) {
        const link = connections.length > 1 && !("http" in piece) ? `connection ${index + 1}` : undefined;
        pieces.push({ ...piece, packet: whole(piece.packet), toDevice, link });
      }
    }
  }
  if (pieces.length === 0) {
    throw new InputError(
      `The capture has no TCP or UDP data${options.ports ? ` on port ${options.ports.join(", ")}` : ""}.`,
    );
  }
  pieces.sort((a, b) => a.packet.number - b.packet.number);
  return pieces.map(({ packet, bytes, http, toDevice, link }) => ({
    dir: toDevice ? "to-device" : "from-device",
    bytes,
    time: packet.time - pieces[0].packet.time,
    ...(link && { link }),
    ...(http && { http }),
  }));
}

function whole(packet: Packet): Packet {
  if (!packet.cut) return packet;
  throw new InputError(`The capture kept only the start of packet ${packet.number}; capture again with tcpdump -s 0.`);
}

function nameOf({ address, port }: Endpoint): string {
  return `${address} ${port}`;
}

function connectionsOf(packets: Packet[], ports: readonly number[] = []): Connection[] {
  const all: Connection[] = [];
  const open = new Map<string, Connection>();
  for (const segment of segmentsOf(packets)) {
    const { protocol, from, to, syn, ack } = segment;
    const key = [protocol, ...[nameOf(from), nameOf(to)].sort()].join();
    const reopened = syn && !ack && open.get(key)?.segments[0].sequence !== segment.sequence;
    if (!open.has(key) || reopened) {
      const named = ports.includes(from.port) !== ports.includes(to.port);
      // Where the start of a connection was missed, the lower port is the likelier server.
      const fromServer = syn ? ack : named ? ports.includes(from.port) : protocol === "tcp" && from.port < to.port;
      all.push({ server: fromServer ? from : to, segments: [] });
      open.set(key, all.at(-1)!);
    }
    open.get(key)!.segments.push(segment);
  }
  return all.filter(({ segments }) => segments.some(({ bytes }) => bytes.length > 0));
}

function chosen(connections: Connection[], ports: readonly number[] | undefined): Connection[] {
  if (ports) return connections.filter(({ server }) => ports.includes(server.port));
  const found = [...new Set(connections.map(({ server }) => server.port))];
  if (found.length <= 1) return connections;
  throw new InputError(`The capture has traffic to the ports ${found.slice(0, 20).join(", ")}; choose with --port.`);
}

/** Drops what was sent twice, and refuses a stream with a hole, which would look like the device's fault. */
function inOrder(segments: Segment[]): Piece[] {
  const syn = segments.find(({ syn }) => syn);
  const data = segments.filter(({ bytes }) => bytes.length > 0);
  const base = syn ? syn.sequence + 1 : data[0]?.sequence;
  const placed = data.map((segment) => ({ ...segment, offset: (segment.sequence + Number(segment.syn) - base) | 0 }))
    .sort((a, b) => a.offset - b.offset);
  const pieces: Piece[] = [];
  let end = syn ? 0 : placed[0]?.offset;
  for (const { packet, bytes, offset } of placed) {
    if (offset > end) {
      throw new InputError(`The capture lacks ${offset - end} bytes of TCP before packet ${packet.number}.`);
    }
    if (offset + bytes.length <= end) continue;
    const previous = pieces.at(-1)?.packet;
    pieces.push({
      packet: previous && previous.number > whole(packet).number ? previous : packet,
      bytes: bytes.subarray(end - offset),
    });
    end = offset + bytes.length;
  }
  return pieces;
}

function asMessages(pieces: Piece[]): Piece[] {
  const stream = concatAll(pieces.map(({ bytes }) => bytes));
  if (stream[0] === 0x16 && stream[1] === 3 && stream[2] <= 4 && (stream[5] === 1 || stream[5] === 2)) {
    throw new InputError("The capture is of TLS, which Assay cannot read; record the exchange with assay proxy.");
  }
  if (!beginsAsHttp(stream)) return pieces;
  let [index, covered] = [-1, 0];
  return [...httpMessages(stream)].map(({ http, bytes, end }) => {
    while (covered < end && index < pieces.length - 1) covered += pieces[++index].bytes.length;
    return { packet: pieces[index].packet, bytes, http };
  });
}
