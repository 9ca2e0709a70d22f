/** How packets travel: as SMBus block writes (DSP0237), or in serial frames (DSP0253). */
import type { Framer } from "../../transports/framed.ts";
import type { LinkKind } from "../../transports/link.ts";
import type { PolledReply } from "../../transports/options.ts";
import { bigEndian, concat } from "../common/bytes.ts";
import { type Crc, crc } from "../common/crc.ts";
import { decodePacket, encodePacket, type Packet } from "./packet.ts";

/** 7-bit bus addresses. The serial binding has none. */
export interface Addresses {
  to: number;
  from: number;
}

/** One unit on the wire, taken apart. */
export interface Frame extends Partial<Addresses> {
  packet?: Packet;
  /** What is wrong with the envelope. */
  flaw?: string;
  checksum: "good" | "bad" | "absent";
  /** The checksum that would be right. */
  expected: number;
}

export interface Binding {
  name: "smbus" | "serial";
  /** The longest payload that the byte count can describe. */
  maxPayload: number;
  wrap(packet: Packet, addresses: Addresses): Uint8Array;
  unwrap(wire: Uint8Array): Frame;
  /** Where frames end in a stream. */
  framer?: Framer;
}

export const MCTP_COMMAND_CODE = 0x0f;
export const pec: Crc = crc({ width: 8, polynomial: 0x07, init: 0, reflected: false, xorOut: 0 });

export function withPec(bytes: Uint8Array): Uint8Array {
  return concat(bytes, [pec(bytes)]);
}

/** The wire is the whole transaction, from the address byte to the PEC. */
export const smbus: Binding = {
  name: "smbus",
  maxPayload: 250,
  wrap(packet, { to, from }): Uint8Array {
    const bytes = encodePacket(packet);
    return withPec(concat([to << 1, MCTP_COMMAND_CODE, bytes.length + 1, from << 1 | 1], bytes));
  },
  unwrap(wire): Frame {
    const [address, command, count = 0, source] = wire;
    const end = 3 + count;
    const expected = pec(wire.subarray(0, end));
    const packet = decodePacket(wire.subarray(4, end));
    const flaw = !packet
      ? "it is too short to hold an MCTP header"
      : command !== MCTP_COMMAND_CODE
      ? `its SMBus command code is ${command}, not 15`
      : wire.length !== end && wire.length !== end + 1
      ? `its byte count is ${count}, and ${wire.length - 3} bytes follow`
      : address & 1 || !(source & 1)
      ? "the low bits of its address bytes are not 0 and 1"
      : undefined;
    const checksum = wire.length <= end ? "absent" : wire[end] === expected ? "good" : "bad";
    return { packet, flaw, checksum, expected, to: address >> 1, from: source >> 1 };
  },
};

/** How a packet is read from a device that cannot master the bus: twelve bytes, and then the rest. */
export const polledPacket: PolledReply = {
  first: 12,
  length: (head) => head[0] === MCTP_COMMAND_CODE && head.length > 1 ? head[1] + 3 : undefined,
  start: (bytes) => bytes.includes(MCTP_COMMAND_CODE) ? bytes.indexOf(MCTP_COMMAND_CODE) : undefined,
};

const FLAG = 0x7e;
const ESCAPE = 0x7d;
const REVISION = 1;
const fcs: Crc = crc({ width: 16, polynomial: 0x1021, init: 0xffff, reflected: true, xorOut: 0 });

const escaped = (bytes: Uint8Array): number[] =>
  [...bytes].flatMap((byte) => byte === FLAG || byte === ESCAPE ? [ESCAPE, byte ^ 0x20] : [byte]);

/** Linux, libmctp and mctp-estack escape the packet alone. With `escapeAll`, so are the count and the checksum. */
export function serial(escapeAll: boolean = false): Binding {
  const outer = (bytes: Uint8Array): ArrayLike<number> => escapeAll ? escaped(bytes) : bytes;

  /** Reads the frame that starts `wire`, by its count, since a bare 7E may be the count or the checksum. */
  function scan(wire: Uint8Array): { end: number; content?: Uint8Array } {
    const content: number[] = [];
    let at = 1;
    for (; content.length < 4 + (content[1] ?? 0); at++) {
      if (at >= wire.length) return { end: 0 };
      const inPacket = content.length >= 2 && content.length < 2 + content[1];
      const guarded = escapeAll || inPacket;
      if (content.length === 0 ? wire[at] !== REVISION : guarded && wire[at] === FLAG) return { end: at };
      const isEscape = guarded && wire[at] === ESCAPE;
      if (isEscape && ++at >= wire.length) return { end: 0 };
      content.push(isEscape ? wire[at] ^ 0x20 : wire[at]);
    }
    if (at >= wire.length) return { end: 0 };
    return wire[at] === FLAG ? { end: at + 1, content: Uint8Array.from(content) } : { end: at };
  }

  return {
    name: "serial",
    maxPayload: 251,
    wrap(packet): Uint8Array {
      const bytes = encodePacket(packet);
      const sum = bigEndian(fcs(concat([REVISION, bytes.length], bytes)), 2);
      return concat([FLAG, REVISION], outer(Uint8Array.of(bytes.length)), escaped(bytes), outer(sum), [FLAG]);
    },
    unwrap(wire): Frame {
      // The flag that closed the last frame may open this one too.
      const whole = wire[0] === FLAG ? wire : concat([FLAG], wire);
      const { end, content } = scan(whole);
      const packet = content && decodePacket(content.subarray(2, -2));
      if (!packet || end !== whole.length) return { flaw: "it is no whole frame", checksum: "absent", expected: 0 };
      const expected = fcs(content.subarray(0, -2));
      return { packet, expected, checksum: (content.at(-2)! << 8 | content.at(-1)!) === expected ? "good" : "bad" };
    },
    framer(buffered): number {
      if (buffered[0] === FLAG) return scan(buffered).end;
      if (buffered[0] === REVISION) return Math.max(0, scan(concat([FLAG], buffered.subarray(0, 1024))).end - 1);
      return buffered.includes(FLAG) ? buffered.indexOf(FLAG) : buffered.length;
    },
  };
}

/** Whether a piece of a serial stream is only flags, which a line may carry between frames. */
export function isIdle(wire: Uint8Array, binding: Binding): boolean {
  return binding.name === "serial" && wire.every((byte) => byte === FLAG);
}

/** A stream carries the serial binding, and any other link one SMBus transaction in each datagram. */
export function bindingFor(kind: LinkKind, escapeAll: boolean = false): Binding {
  return kind === "stream" ? serial(escapeAll) : smbus;
}
