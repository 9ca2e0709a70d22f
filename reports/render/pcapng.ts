/**
 * Transcripts as a capture that Wireshark opens. Network traffic gets made-up IPv4 headers, so that its dissectors
 * apply; what went over any other link is given as it was, with its direction. A message with a secret
 * is cut off before it, as a short capture length would.
 */
import { STATUS_CODES } from "node:http";
import { bigEndian, concat, concatAll, fromHex, littleEndian, utf8 } from "../../reference/common/bytes.ts";
import { LinkType } from "../../reference/common/input/capture_file.ts";
import type { Exchange, Report } from "../model.ts";
import { oneLine } from "./printable.ts";

/** One exchange between Assay, or a host, and a device. */
export interface Conversation {
  /** Goes into each packet's comment. */
  label: string;
  target: string;
  /** Milliseconds since 1970. */
  began: number;
  messages: readonly Exchange[];
}

const INTERFACES = [LinkType.raw, LinkType.user0];
/** From the range that is reserved for documentation. */
const [HOST, DEVICE] = [[192, 0, 2, 1], [192, 0, 2, 2]];
const MAX_SEGMENT = 60_000;
const [SYN, PUSH, ACK] = [0x02, 0x08, 0x10];

export function toPcapng(report: Report): Uint8Array {
  return captureOf(report.runs.flatMap(({ tests, target, started, device }) => {
    let began = Date.parse(started);
    return tests.map(({ id, transcript, duration }) => {
      const conversation = { label: device.simulator ? `${id} (simulator)` : id, target, began, messages: transcript };
      began += Math.max(duration, transcript.at(-1)?.time ?? 0);
      return conversation;
    });
  }));
}

export function captureOf(conversations: readonly Conversation[]): Uint8Array {
  const section = concat(
    littleEndian(0x1a2b3c4d, 4),
    [1, 0, 0, 0],
    littleEndian(-1, 8),
    option(4, utf8("Assay")),
    option(0),
  );
  const blocks = [
    block(0x0a0d0d0a, section),
    ...INTERFACES.map((type) => block(1, concat(littleEndian(type, 4), littleEndian(0, 4)))),
  ];
  let flows = 0;
  for (const { label, target, began, messages } of conversations) {
    const byLink = new Map<string | undefined, Flow>();
    for (const message of messages) {
      const comment = oneLine([label, message.link, message.decoded].filter(Boolean).join(": ")).slice(0, 2000);
      const write = (face: number, data: Uint8Array, lost: number = 0, noted: boolean = true): void =>
        void blocks.push(packet(face, began + message.time, data, lost, message.dir, noted ? comment : undefined));
      const body = fromHex(message.hex).subarray(0, message.masked?.[0]?.offset);
      const lost = (message.length ?? message.hex.length / 2) - body.length;
      if (!message.http && !/^(tcp|tls|udp):/.test(target)) {
        write(1, body, lost);
        continue;
      }
      const flow = byLink.getOrInsertComputed(message.link, () => new Flow(target, flows++, message));
      for (const opening of flow.handshake()) write(0, opening, 0, false);
      const data = message.http ? concat(httpHead(message, body.length + lost), body) : body;
      for (let at = 0; at === 0 || at < data.length; at += MAX_SEGMENT) {
        const missing = at + MAX_SEGMENT >= data.length ? lost : 0;
        const frame = flow.packet(message.dir === "to-device", data.subarray(at, at + MAX_SEGMENT), missing);
        write(0, frame, Math.min(missing, 0xffff - frame.length));
      }
    }
  }
  return concatAll(blocks);
}

/** A connection between a client and a server, of which the device may be either. */
class Flow {
  readonly #udp: boolean;
  readonly #deviceServes: boolean;
  readonly #ports: { client: number; server: number };
  readonly #sent = { client: 0, server: 0 };

  constructor(target: string, number: number, first: Exchange) {
    this.#udp = target.startsWith("udp:");
    this.#deviceServes = !first.http || (first.http.status === undefined) === (first.dir === "to-device");
    this.#ports = { client: 32768 + number % 28000, server: first.http ? 80 : Number(URL.parse(target)?.port) || 9 };
  }

  handshake(): Uint8Array[] {
    if (this.#udp || this.#sent.client > 0) return [];
    return ([[true, SYN], [false, SYN | ACK], [true, ACK]] as const).map(([byClient, flags]) =>
      this.packet(byClient === this.#deviceServes, new Uint8Array(0), 0, flags)
    );
  }

  packet(toDevice: boolean, data: Uint8Array, lost: number, flags: number = PUSH | ACK): Uint8Array {
    const [from, to] = toDevice === this.#deviceServes ? ["client", "server"] as const : ["server", "client"] as const;
    const ports = concat(bigEndian(this.#ports[from], 2), bigEndian(this.#ports[to], 2));
    const length = Math.min(data.length + lost, 0xffff - 40);
    const transport = this.#udp
      ? concat(ports, bigEndian(8 + length, 2), [0, 0])
      : concat(ports, bigEndian(this.#sent[from], 4), bigEndian(this.#sent[to], 4), [
        0x50,
        flags,
        0xff,
        0xff,
        0,
        0,
        0,
        0,
      ]);
    this.#sent[from] += flags & SYN ? 1 : data.length + lost;
    const addresses = toDevice ? [...HOST, ...DEVICE] : [...DEVICE, ...HOST];
    const size = bigEndian(20 + transport.length + length, 2);
    const ip = concat([0x45, 0], size, [0, 0, 0x40, 0, 64, this.#udp ? 17 : 6, 0, 0], addresses);
    const sum = ip.reduce((total, byte, index) => total + (index % 2 ? byte : byte << 8), 0);
    ip.set(bigEndian(0xffff - sum % 0xffff, 2), 10);
    return concat(ip, transport, data);
  }
}

function httpHead({ http = {} }: Exchange, length: number): Uint8Array {
  const { method = "POST", path, status, headers = {} } = http;
  const start = status === undefined
    ? `${method} ${path || "/"} HTTP/1.1`
    : `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ""}`;
  const kept = Object.entries(headers).filter(([name]) => !/^(content-length|transfer-encoding)$/i.test(name));
  const lines = [start, ...kept.map(([name, value]) => `${name}: ${value}`), `content-length: ${length}`];
  return utf8(`${lines.map(oneLine).join("\r\n")}\r\n\r\n`);
}

function padded(bytes: Uint8Array): Uint8Array {
  return concat(bytes, new Uint8Array(-bytes.length & 3));
}

function option(code: number, value: Uint8Array = new Uint8Array(0)): Uint8Array {
  return concat(littleEndian(code, 2), littleEndian(value.length, 2), padded(value));
}

function block(type: number, body: Uint8Array): Uint8Array {
  const length = littleEndian(body.length + 12, 4);
  return concat(littleEndian(type, 4), length, body, length);
}

function packet(
  face: number,
  time: number,
  data: Uint8Array,
  lost: number,
  dir: Exchange["dir"],
  comment?: string,
): Uint8Array {
  const micros = BigInt(Math.round(time * 1000));
  const fields = [face, micros >> 32n, micros, data.length, data.length + lost].map((field) => littleEndian(field, 4));
  const direction = option(2, littleEndian(dir === "from-device" ? 1 : 2, 4));
  return block(6, concat(...fields, padded(data), direction, comment ? option(1, utf8(comment)) : [], option(0)));
}
