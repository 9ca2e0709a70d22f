/** A recording, cut into messages, with the binding that its bytes show. */
import { splitStream } from "../../transports/framed.ts";
import { concatAll } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import type { TranscriptEntry } from "../common/transcript.ts";
import type { Artefact } from "../common/verifier.ts";
import { type Binding, DEFAULT_BINDING, framerOf } from "./binding.ts";
import { commandName, COMMANDS, type Side } from "./commands.ts";
import type { Heard } from "./conversation.ts";
import { SPINEL_FLAG } from "./frame.ts";
import { decodeHdlc, FLAG, hdlcFramer } from "./hdlc.ts";
import { decodeSpi, SPI_HEADER, SPI_PREFIX, spiFramer } from "./spi.ts";

export interface Capture {
  binding: Binding;
  messages: Heard[];
}

const FRAMINGS: readonly string[] = ["hdlc", "spi", "bare"];

export function readCapture({ bytes, transcript }: Artefact, framing?: unknown): Capture {
  if (framing !== undefined && !FRAMINGS.includes(framing as string)) {
    throw new InputError(`Spinel has no framing "${framing}". Choose ${FRAMINGS.join(", ")}.`);
  }
  const pieces = transcript?.map((entry) => entry.bytes) ?? [bytes];
  const binding = { ...DEFAULT_BINDING, framing: framing as Binding["framing"] ?? detectFraming(pieces, !transcript) };
  const messages = transcript ? fromTranscript(transcript, binding) : fromStream(bytes, binding);
  return { binding: { ...binding, ...detectChecksum(messages, binding) }, messages };
}

function detectFraming(pieces: Uint8Array[], stream: boolean): Binding["framing"] {
  const whole = concatAll(pieces);
  for (const { bytes } of splitStream(whole, hdlcFramer)) {
    const { fcs, frame, closed } = decodeHdlc(bytes);
    if (fcs && closed && frame.length > 0) return "hdlc";
  }
  const transactions = stream ? [...splitStream(whole, spiFramer)].map(({ bytes }) => bytes) : pieces;
  const isTransaction = (bytes: Uint8Array): boolean =>
    bytes.length >= SPI_PREFIX + SPI_HEADER && spiFramer(bytes) === bytes.length;
  if (transactions.length > 1 && transactions.every(isTransaction)) return "spi";
  return whole[0] === FLAG || (stream && whole[0] >> 6 !== SPINEL_FLAG) ? "hdlc" : "bare";
}

/** The checksum that most of the NCP's messages have, or else most of the host's. */
function detectChecksum(messages: Heard[], binding: Binding): Partial<Binding> {
  const own = messages.filter(({ from }) => from === "ncp");
  const sample = (own.length > 0 ? own : messages).slice(0, 1000);
  const candidates = (["x25", "kermit"] as const).flatMap((fcs) =>
    (["data", "header-and-data"] as const).map((spiCrcCovers) => ({ fcs, spiCrcCovers }))
  );
  const scores = candidates.map((checksum) =>
    sample.filter(({ wire }) =>
      binding.framing === "spi" ? decodeSpi(wire, checksum)?.crcGood : decodeHdlc(wire).fcs === checksum.fcs
    ).length
  );
  return candidates[scores.indexOf(Math.max(...scores))];
}

/** Offsets count the bytes of one direction. A message stands where its last byte arrived. */
function fromTranscript(entries: TranscriptEntry[], binding: Binding): Heard[] {
  const framer = framerOf(binding);
  const placed = (["host", "ncp"] as const).flatMap((from) => {
    let end = 0;
    const own = entries.map((entry, index) => ({ ...entry, index }))
      .filter(({ dir }) => (dir === "to-device") === (from === "host"))
      .map(({ bytes, index }) => ({ bytes, index, offset: end, end: end += bytes.length }));
    let piece = 0;
    const messages = framer ? [...splitStream(concatAll(own.map(({ bytes }) => bytes)), framer)] : own;
    return messages.map(({ bytes: wire, offset }) => {
      while (own[piece].end < offset + wire.length) piece++;
      return { from, wire, offset, index: own[piece].index, path: `message ${own[piece].index + 1}` };
    });
  });
  return placed.sort((a, b) => a.index - b.index);
}

/** A stream does not say who sent what. SPI's halves alternate, and otherwise each command belongs to one side. */
function fromStream(bytes: Uint8Array, binding: Binding): Heard[] {
  const messages = [...splitStream(bytes, framerOf(binding) ?? (() => 0))];
  const senders = messages.map(({ bytes: wire }, index): Side | undefined => {
    if (binding.framing === "spi") return index % 2 === 0 ? "host" : "ncp";
    const name = commandName((binding.framing === "hdlc" ? decodeHdlc(wire).frame : wire)[1]);
    return name && COMMANDS[name].from;
  });
  const usual = senders.includes("host") ? "host" : "ncp";
  return messages.map(({ bytes: wire, offset }, index) => {
    return { from: senders[index] ?? usual, wire, offset, path: `frame ${index + 1}` };
  });
}
