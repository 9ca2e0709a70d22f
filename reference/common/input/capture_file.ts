/** The packets of a pcap or pcapng file. */
import { view } from "../bytes.ts";
import { InputError } from "../errors.ts";
import { NANOSECONDS, SECTION } from "./capture_magic.ts";

export const LinkType = {
  loopback: 0,
  ethernet: 1,
  raw: 101,
  openBsdLoopback: 108,
  linuxCooked: 113,
  user0: 147,
  ipv4: 228,
  ipv6: 229,
  linuxCooked2: 276,
} as const;

const MAX_CAPTURE_PACKETS = 200_000;

export interface Packet {
  /** From 1, as Wireshark counts. */
  number: number;
  linkType: number;
  /** Milliseconds since 1970. */
  time: number;
  bytes: Uint8Array;
  /** Where the file says. */
  inbound?: boolean;
  /** Whether the capture kept only its start. */
  cut: boolean;
}

/** Throws an `InputError` for a damaged file. */
export function readPackets(file: Uint8Array): Packet[] {
  const packets: Packet[] = [];
  try {
    for (const packet of view(file).getUint32(0) === SECTION ? pcapng(file) : pcap(file)) {
      if (packets.push({ ...packet, number: packets.length + 1 }) > MAX_CAPTURE_PACKETS) {
        throw new InputError(`The capture is over the limit of ${MAX_CAPTURE_PACKETS} packets.`);
      }
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new InputError(`The capture is damaged or cut short after packet ${packets.length}; editcap can mend that.`);
  }
  return packets;
}

function slice(bytes: Uint8Array, offset: number, length: number): Uint8Array {
  if (length < 0 || offset + length > bytes.length) throw new RangeError();
  return bytes.subarray(offset, offset + length);
}

function* pcap(file: Uint8Array): Generator<Omit<Packet, "number">> {
  const data = view(file);
  const little = file[0] !== 0xa1;
  const word = (offset: number): number => data.getUint32(offset, little);
  const perMillisecond = word(0) === NANOSECONDS ? 1e6 : 1e3;
  for (let at = 24; at < file.length; at += 16 + word(at + 8)) {
    const bytes = slice(file, at + 16, word(at + 8));
    const time = word(at) * 1000 + word(at + 4) / perMillisecond;
    yield { linkType: word(20) & 0xffff, time, bytes, cut: word(at + 12) > bytes.length };
  }
}

function* pcapng(file: Uint8Array): Generator<Omit<Packet, "number">> {
  let little = true;
  let interfaces: { linkType: number; perSecond: number }[] = [];
  for (let at = 0; at < file.length;) {
    const type = view(file).getUint32(at, little);
    if (type === SECTION) [little, interfaces] = [file[at + 8] === 0x4d, []];
    const body = slice(file, at + 8, view(file).getUint32(at + 4, little) - 12);
    at += body.length + 12;
    const word = (offset: number): number => view(body).getUint32(offset, little);
    if (type === 1) {
      const resolution = optionIn(body, 8, 9, little)?.[0] ?? 6;
      const perSecond = resolution & 0x80 ? 2 ** (resolution & 0x7f) : 10 ** resolution;
      interfaces.push({ linkType: view(body).getUint16(0, little), perSecond });
    }
    if (type !== 3 && type !== 6) continue;
    const face = interfaces.at(type === 6 ? word(0) : 0);
    if (!face) throw new RangeError();
    if (type === 3) {
      yield { linkType: face.linkType, time: 0, bytes: body.subarray(4, 4 + word(0)), cut: word(0) > body.length - 4 };
      continue;
    }
    const bytes = slice(body, 20, word(12));
    const flags = optionIn(body, 20 + bytes.length + (-bytes.length & 3), 2, little);
    const direction = flags ? view(flags).getUint32(0, little) & 3 : 0;
    const time = (word(4) * 2 ** 32 + word(8)) / face.perSecond * 1000;
    yield {
      linkType: face.linkType,
      time,
      bytes,
      inbound: direction ? direction === 1 : undefined,
      cut: word(16) > bytes.length,
    };
  }
}

function optionIn(body: Uint8Array, start: number, wanted: number, little: boolean): Uint8Array | undefined {
  for (let at = start; at + 4 <= body.length;) {
    const [code, length] = [at, at + 2].map((offset) => view(body).getUint16(offset, little));
    if (code === wanted) return slice(body, at + 4, length);
    at += 4 + length + (-length & 3);
  }
  return undefined;
}
