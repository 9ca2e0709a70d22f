/** From a user's file to packets. */
import { splitStream } from "../../transports/framed.ts";
import { concatAll } from "../common/bytes.ts";
import type { Direction, TranscriptEntry } from "../common/transcript.ts";
import type { Artefact } from "../common/verifier.ts";
import { type Binding, MCTP_COMMAND_CODE, pec, serial, smbus } from "../mctp/binding.ts";
import { ERROR_COMMAND, ErrorCode } from "./messages.ts";
import { type EditionName, FIRMWARE_ERROR_MARK } from "./editions.ts";
import { DEFAULT_PLACES, isCerberus, isEncrypted } from "./header.ts";

export interface Captured {
  dir: Direction;
  wire: Uint8Array;
  /** The transcript's entry, or the offset in a binary file. */
  place: { path: string; offset?: number };
}

export interface Capture {
  binding: Binding;
  packets: Captured[];
}

/** Packets that follow each other. Only the byte count ends one, and a control packet may lack its PEC. */
function smbusLength(bytes: Uint8Array): number {
  const end = 3 + (bytes[2] ?? 0);
  const nextFollows = bytes[end + 1] === MCTP_COMMAND_CODE && bytes[end] !== pec(bytes.subarray(0, end));
  return Math.min(bytes.length, nextFollows ? end : end + 1);
}

/** A serial line's entries may be any pieces of its two streams. */
function serialFrames(transcript: readonly TranscriptEntry[], binding: Binding): Captured[] {
  const held = { "to-device": new Uint8Array(0) as Uint8Array, "from-device": new Uint8Array(0) as Uint8Array };
  return transcript.flatMap(({ dir, bytes }, index) => {
    const frames: Captured[] = [];
    let left = concatAll([held[dir], bytes]);
    for (let length; left.length > 0 && (length = binding.framer!(left)) > 0; left = left.subarray(length)) {
      frames.push({ dir, wire: left.subarray(0, length), place: { path: `entries[${index}]` } });
    }
    held[dir] = left;
    return frames;
  });
}

/** What is recorded above i2c-dev lacks the address byte, which the other side's packets give as their source. */
function addressed(transcript: readonly TranscriptEntry[]): readonly TranscriptEntry[] {
  if (!transcript.every(({ bytes }) => bytes[0] === MCTP_COMMAND_CODE)) return transcript;
  const source = (dir: Direction, usual: number): number =>
    (transcript.find((entry) => entry.dir === dir)?.bytes[2] ?? usual << 1) & 0xfe;
  const to = {
    "to-device": source("from-device", DEFAULT_PLACES.address),
    "from-device": source("to-device", DEFAULT_PLACES.hostAddress),
  };
  return transcript.map((entry) => ({ ...entry, bytes: concatAll([[to[entry.dir]], entry.bytes]) }));
}

export function captureOf({ bytes, transcript }: Artefact, escapeAll: boolean): Capture {
  const first = transcript?.find((entry) => entry.bytes.length > 0)?.bytes ?? bytes;
  const binding = first[0] === 0x7e && first[1] !== MCTP_COMMAND_CODE ? serial(escapeAll) : smbus;
  if (transcript && binding.framer) return { binding, packets: serialFrames(transcript, binding) };
  if (transcript) {
    return {
      binding,
      packets: addressed(transcript).map(({ dir, bytes }, index) => ({
        dir,
        wire: bytes,
        place: { path: `entries[${index}]` },
      })),
    };
  }
  const packets = [...splitStream(bytes, binding.framer ?? smbusLength)].map((
    { offset, bytes: wire },
    index,
  ): Captured => ({
    dir: binding.unwrap(wire).packet?.owner ? "to-device" : "from-device",
    wire,
    place: { path: `packets[${index}]`, offset },
  }));
  return { binding, packets };
}

/** Whether a response is one of the open firmware's errors, whose data names a module. */
export function isFirmwareError(body: Uint8Array): boolean {
  return isCerberus(body) && !isEncrypted(body) && body[4] === ERROR_COMMAND && body[5] === ErrorCode.unspecified &&
    body[9] === FIRMWARE_ERROR_MARK;
}

export function editionShown({ binding, packets }: Capture): EditionName {
  const marked = packets.some(({ dir, wire }) =>
    dir === "from-device" && isFirmwareError(binding.unwrap(wire).packet?.payload ?? new Uint8Array(0))
  );
  return marked ? "firmware-2026" : "v1.00";
}
