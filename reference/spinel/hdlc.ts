/** HDLC-Lite (A.1.2). */
import type { Framer } from "../../transports/framed.ts";
import { concat } from "../common/bytes.ts";
import { type Crc, crc16Kermit, crc16X25 } from "../common/crc.ts";

export const FLAG = 0x7e;
export const ESCAPE = 0x7d;
export const XON = 0x11;
export const XOFF = 0x13;
export const SPECIAL_BYTES: readonly number[] = [FLAG, ESCAPE, XON, XOFF, 0xf8];

/** The draft names KERMIT, but every known device computes X-25. */
export type FcsName = "x25" | "kermit";
const FCS: Readonly<Record<FcsName, Crc>> = { x25: crc16X25, kermit: crc16Kermit };

/** What stood between two flags. */
export interface HdlcFrame {
  /** Without escapes and checksum. Empty for a run of flags. */
  frame: Uint8Array;
  /** Without escapes, checksum included. */
  unescaped: Uint8Array;
  /** The checksum that matches, if either does. */
  fcs?: FcsName;
  /** Where each byte of `unescaped` starts on the wire, and then where the last one ends. */
  offsets: number[];
  /** Where special bytes stand on the wire without an escape. */
  bare: number[];
  opened: boolean;
  closed: boolean;
}

/** A message is any flags, then everything up to and including the next flag. */
export const hdlcFramer: Framer = (buffered) => {
  const start = buffered.findIndex((byte) => byte !== FLAG);
  return start < 0 ? 0 : buffered.indexOf(FLAG, start) + 1;
};

export function withFcs(frame: Uint8Array, fcs: FcsName = "x25"): Uint8Array {
  const sum = FCS[fcs](frame);
  return concat(frame, [sum & 0xff, sum >> 8]);
}

/** Escapes the bytes and puts flags around them. */
export function delimit(bytes: Uint8Array, special: readonly number[] = SPECIAL_BYTES): Uint8Array {
  const wire = [FLAG];
  for (const byte of bytes) {
    if (special.includes(byte)) wire.push(ESCAPE, byte ^ 0x20);
    else wire.push(byte);
  }
  wire.push(FLAG);
  return Uint8Array.from(wire);
}

export function encodeHdlc(frame: Uint8Array, fcs: FcsName = "x25"): Uint8Array {
  return delimit(withFcs(frame, fcs));
}

/** Reads one message of `hdlcFramer`. */
export function decodeHdlc(wire: Uint8Array): HdlcFrame {
  const bytes: number[] = [];
  const offsets: number[] = [];
  const bare: number[] = [];
  let at = 0;
  while (wire[at] === FLAG) at++;
  for (; at < wire.length && wire[at] !== FLAG; at++) {
    offsets.push(at);
    if (wire[at] === ESCAPE && at + 1 < wire.length && wire[at + 1] !== FLAG) bytes.push(wire[++at] ^ 0x20);
    else {
      if (SPECIAL_BYTES.includes(wire[at])) bare.push(at);
      bytes.push(wire[at]);
    }
  }
  offsets.push(at);
  const unescaped = Uint8Array.from(bytes);
  const frame = unescaped.subarray(0, -2);
  const sum = bytes.length < 2 ? -1 : bytes.at(-2)! | bytes.at(-1)! << 8;
  const fcs = sum === FCS.x25(frame) ? "x25" : sum === FCS.kermit(frame) ? "kermit" : undefined;
  return { frame, unescaped, fcs, offsets, bare, opened: wire[0] === FLAG, closed: at < wire.length };
}
