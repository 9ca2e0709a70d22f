/**
 * SPI framing (A.2.1).
 *
 * Over a link, a transaction is two messages of one size: the bytes that the master clocks out, then those that the
 * slave clocked out meanwhile. Each follows its length, in two bytes with the low one first.
 */
import { type Framer, lengthPrefixed } from "../../transports/framed.ts";
import { concat, equal, view } from "../common/bytes.ts";
import { type FcsName, withFcs } from "./hdlc.ts";
import { pack } from "./packing.ts";

export const SPI_HEADER = 5;
export const SPI_PATTERN = 0b10;
/** The bytes before the SPI header in a message. */
export const SPI_PREFIX = 2;

export const spiFramer: Framer = lengthPrefixed(SPI_PREFIX, "little");

export interface SpiHeader {
  reset: boolean;
  crc: boolean;
  ccf: boolean;
  reserved: number;
  pattern: number;
  recvLen: number;
  dataLen: number;
}

/** One side's half of a transaction. */
export interface SpiFrame extends SpiHeader {
  /** As much of the data as was clocked out. */
  data: Uint8Array;
  /** Whether the two bytes after the data are its checksum; absent where they were not clocked out. */
  crcGood?: boolean;
}

export interface Checksum {
  fcs: FcsName;
  /** The draft does not say which bytes the SPI checksum covers. */
  spiCrcCovers: "data" | "header-and-data";
}

/** A message that clocks out `size` bytes, or else just enough for the frame. */
export function encodeSpi(frame: Partial<SpiFrame>, checksum: Checksum, size?: number): Uint8Array {
  const { reset, crc, ccf, reserved = 0, pattern = SPI_PATTERN, recvLen = 0, data = new Uint8Array(0) } = frame;
  const flags = (reset ? 0x80 : 0) | (crc ? 0x40 : 0) | (ccf ? 0x20 : 0) | reserved << 2 | pattern;
  let bytes = pack("CSSD", [flags, recvLen, frame.dataLen ?? data.length, data]);
  if (crc && data.length > 0) {
    bytes = concat(bytes, sumOf(bytes, checksum).map((byte) => frame.crcGood === false ? ~byte : byte));
  }
  const clocked = new Uint8Array(size ?? bytes.length);
  clocked.set(bytes.subarray(0, clocked.length));
  return pack("d", [clocked]);
}

/** Reads one message of `spiFramer`. Undefined where it is too short for a header. */
export function decodeSpi(message: Uint8Array, checksum: Checksum): SpiFrame | undefined {
  const bytes = message.subarray(SPI_PREFIX);
  if (bytes.length < SPI_HEADER) return undefined;
  const dataLen = view(bytes).getUint16(3, true);
  const end = SPI_HEADER + dataLen;
  const sum = bytes.subarray(end, end + 2);
  return {
    reset: (bytes[0] & 0x80) !== 0,
    crc: (bytes[0] & 0x40) !== 0,
    ccf: (bytes[0] & 0x20) !== 0,
    reserved: bytes[0] >> 2 & 7,
    pattern: bytes[0] & 3,
    recvLen: view(bytes).getUint16(1, true),
    dataLen,
    data: bytes.subarray(SPI_HEADER, end),
    crcGood: sum.length === 2 ? equal(sum, sumOf(bytes.subarray(0, end), checksum)) : undefined,
  };
}

/** Whether a transaction had room for the sender's frame: within RECV_LEN, and clocked out to its end. */
export function fits(sender: SpiFrame, receiver: SpiFrame): boolean {
  const { dataLen, data, crc, crcGood } = sender;
  return dataLen > 0 && dataLen <= receiver.recvLen && data.length === dataLen &&
    !(crc && receiver.crc && crcGood === undefined);
}

/** Whether a correct receiver takes the sender's frame. */
export function delivered(sender: SpiFrame, receiver: SpiFrame): boolean {
  return sender.pattern === SPI_PATTERN && receiver.pattern === SPI_PATTERN && fits(sender, receiver) &&
    !(sender.crc && receiver.crc && !sender.crcGood);
}

function sumOf(headerAndData: Uint8Array, { fcs, spiCrcCovers }: Checksum): Uint8Array {
  return withFcs(headerAndData.subarray(spiCrcCovers === "data" ? SPI_HEADER : 0), fcs).subarray(-2);
}
