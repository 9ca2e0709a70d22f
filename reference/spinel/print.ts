/** Messages as text, and the places in them that give a secret away. */
import { hex, type Span } from "../common/bytes.ts";
import type { Annotation } from "../common/transcript.ts";
import type { Field } from "../common/verifier.ts";
import type { Binding } from "./binding.ts";
import { COMMANDS } from "./commands.ts";
import type { Edition } from "./editions.ts";
import { decodeFrame, entriesOf, type Frame, SPINEL_FLAG } from "./frame.ts";
import { decodeHdlc } from "./hdlc.ts";
import { Cap, nameIn, Status } from "./numbers.ts";
import { type Unit, unpack, type Unpacked } from "./packing.ts";
import type { Property } from "./properties.ts";
import { decodeSpi, SPI_HEADER, SPI_PATTERN, SPI_PREFIX } from "./spi.ts";

const HIDDEN = "(secret)";
/** Datasets within datasets are hidden whole beyond this depth. */
const MAX_DEPTH = 3;
/** OpenThread prints a damaged frame, keys and all, on the debug stream. */
const HEX_DUMP = /(?:[0-9a-f]{2} ){7}/i;
/** A damaged frame this short has no room for the shortest secret, a PSKd of six letters. */
const HARMLESS = 8;

/** A frame's parts, and where its secrets lie. */
export interface Reading {
  text: string;
  fields: Field[];
  secrets: Span[];
}

/** One message on the wire. Its secrets include any checksum over them. */
export function annotate(wire: Uint8Array, edition: Edition, binding: Binding): Required<Annotation> {
  const { text, secrets } = readMessage(wire, edition, binding);
  return { text, secrets };
}

/** As `annotate`, with the fields. Offsets are those of the wire. */
export function readMessage(wire: Uint8Array, edition: Edition, binding: Binding): Reading {
  if (binding.framing === "bare") return readFrame(wire, edition);
  if (binding.framing === "spi") return readSpi(wire, edition, binding);
  const { frame, unescaped, fcs, offsets, closed } = decodeHdlc(wire);
  if (unescaped.length === 0) return { text: "flags", fields: [], secrets: [] };
  if (fcs && closed) {
    const reading = place(readFrame(frame, edition), (offset) => offsets[offset], unescaped.length, frame.length);
    return fcs === binding.fcs ? reading : { ...reading, text: `${reading.text} [${fcs} checksum]` };
  }
  const reading = readDamaged(unescaped, edition, closed ? "bad checksum" : "unfinished");
  return place(reading, (offset) => offsets[offset], unescaped.length, unescaped.length);
}

function readSpi(wire: Uint8Array, edition: Edition, binding: Binding): Reading {
  const spi = decodeSpi(wire, binding);
  if (!spi) return { text: "SPI: no header", fields: [], secrets: [] };
  const marks = [spi.reset && "RST", spi.crc && "CRC", spi.ccf && "CCF", spi.pattern !== SPI_PATTERN && "bad pattern"];
  const head = ["SPI", ...marks.filter(Boolean), `RECV_LEN ${spi.recvLen} DATA_LEN ${spi.dataLen}`].join(" ");
  const start = SPI_PREFIX + SPI_HEADER;
  const { data } = spi;
  const sound = data.length === spi.dataLen && !(spi.crc && spi.crcGood === false);
  const why = data.length < spi.dataLen ? "cut short" : "bad checksum";
  const reading = data.length === 0 ? undefined : sound ? readFrame(data, edition) : readDamaged(data, edition, why);
  const placed = reading && place(reading, (offset) => start + offset, wire.length - start, data.length);
  // A slave shifts out whatever its buffer holds after the frame, which may be the rest of an older one.
  const tail = { offset: start + data.length + 2, length: wire.length - start - data.length - 2 };
  const stale = wire.subarray(tail.offset).some((byte) => byte !== 0 && byte !== 0xff) ? [tail] : [];
  return {
    text: placed ? `${head}: ${placed.text}` : head,
    fields: [{ name: "SPI header", value: head, offset: SPI_PREFIX, length: SPI_HEADER }, ...placed?.fields ?? []],
    secrets: [...placed?.secrets ?? [], ...stale],
  };
}

/** Moves a reading onto the wire, where a checksum from `sumAt` to `end` would tell something of a secret. */
function place(reading: Reading, at: (offset: number) => number, end: number, sumAt: number): Reading {
  const span = ({ offset, length }: Span): Span => ({ offset: at(offset), length: at(offset + length) - at(offset) });
  const field = (old: Field): Field => ({ ...old, ...span(old as Span), children: old.children?.map(field) });
  const sum = reading.secrets.length > 0 && end > sumAt ? [{ offset: sumAt, length: Math.min(2, end - sumAt) }] : [];
  return { text: reading.text, fields: reading.fields.map(field), secrets: [...reading.secrets, ...sum].map(span) };
}

/** The damage may be in the very ids that would mark a secret, so only their place is shown. */
function readDamaged(bytes: Uint8Array, edition: Edition, why: string): Reading {
  const frame = decodeFrame(bytes, edition);
  const known = frame.flag === SPINEL_FLAG && frame.command !== undefined;
  const harmless = known && bytes.length <= HARMLESS && !frame.property?.secret;
  const shown = harmless ? bytes.length : known ? Math.min(3, bytes.length) : 0;
  return {
    text: `${known ? headline(frame) : `${bytes.length} bytes`} [${why}]`,
    fields: [{ name: why, offset: 0, length: bytes.length }],
    secrets: shown < bytes.length ? [{ offset: shown, length: bytes.length - shown }] : [],
  };
}

function readFrame(bytes: Uint8Array, edition: Edition): Reading {
  if (bytes.length === 0) return { text: "empty frame", fields: [], secrets: [] };
  const frame = decodeFrame(bytes, edition);
  const { command, content, payload, property, propertyId } = frame;
  const start = bytes.length - payload.length;
  const printer = new Printer(bytes, edition);
  const span = { offset: start, length: payload.length };
  let values: Field[];
  if (propertyId !== undefined) values = printer.value(property, content, span, 0);
  else if (command === "MULTI_SET" || command === "VALUES_ARE") values = printer.entries(content!, span, 0);
  else if (command && COMMANDS[command].secret) values = printer.lastHidden(content!, span);
  else values = printer.value(undefined, content, span, 0);
  const head = { name: "header and ids", value: headline(frame), offset: 0, length: start };
  const text = values.length > 0 ? `${head.value} = ${values.map(inline).join(", ")}` : head.value;
  return { text, fields: [head, ...values], secrets: printer.secrets };
}

/** A frame on one line, without its secrets. */
export function describe(frame: Frame, edition: Edition): string {
  return readFrame(frame.bytes, edition).text;
}

function headline({ flag, nli, tid, command, commandId, property, propertyId }: Frame): string {
  return [
    flag !== SPINEL_FLAG && `FLG ${flag.toString(2).padStart(2, "0")}`,
    nli !== 0 && `NLI ${nli}`,
    `TID ${tid}`,
    command ?? (commandId === undefined ? "no command" : `command ${commandId}`),
    propertyId !== undefined && (property?.name ?? `property ${propertyId}`),
  ].filter(Boolean).join(" ");
}

function inline({ name, value, children }: Field): string {
  if (!children) return value ?? "";
  return `${/^(structure|array)$/.test(name) ? "" : name}[${children.map(inline).join(", ")}]`;
}

const TYPE_NAMES: Record<string, string> = {
  b: "boolean",
  i: "packed integer",
  6: "IPv6 address",
  E: "EUI-64",
  e: "EUI-48",
  D: "data",
  d: "data",
  U: "string",
  t: "structure",
  A: "array",
};

class Printer {
  readonly secrets: Span[] = [];

  constructor(readonly bytes: Uint8Array, readonly edition: Edition) {}

  value(property: Property | undefined, content: Unpacked | undefined, span: Span, depth: number): Field[] {
    if (span.length === 0) return [];
    if (property?.secret) return [this.#hide(span)];
    if (property?.nested) return this.entries(content!, span, depth);
    const end = span.offset + span.length;
    if (property?.name === "STREAM_DEBUG") {
      const text = new TextDecoder().decode(this.bytes.subarray(span.offset, end));
      return [HEX_DUMP.test(text) ? this.#hide(span) : { name: "text", value: JSON.stringify(text), ...span }];
    }
    const names = property?.name === "LAST_STATUS" ? Status : property?.name === "CAPS" ? Cap : undefined;
    const fields = content?.units.map((unit) => this.#unit(unit, names)) ?? [];
    const offset = content?.whole ? content.end : Math.min(content?.flaws.at(-1)?.offset ?? span.offset, end);
    if (offset === end) return fields;
    return [...fields, { name: "rest", value: hex(this.bytes.subarray(offset, end)), offset, length: end - offset }];
  }

  entries(content: Unpacked, span: Span, depth: number): Field[] {
    // One wrong length shifts every entry after it, so nothing in a malformed list can be trusted to be harmless.
    const sound = content.whole && content.units[0]?.letter === "A" &&
      content.units[0].members?.every((u) => u.members);
    if (!sound || depth >= MAX_DEPTH) return [this.#hide(span)];
    return entriesOf(content).map(({ id, value, offset }) => {
      const property = this.edition.properties.get(id);
      const inner = property && unpack(property.signature, this.bytes.subarray(0, offset + value.length), offset);
      const place = { offset, length: value.length };
      const children = this.value(property, inner, place, depth + 1);
      return { name: property?.name ?? `property ${id}`, ...place, children };
    });
  }

  lastHidden({ units, whole }: Unpacked, span: Span): Field[] {
    if (!whole) return [this.#hide(span)];
    return [...units.slice(0, -1).map((unit) => this.#unit(unit)), this.#hide(units.at(-1)!)];
  }

  #unit({ letter, value, offset, length, members }: Unit, names?: Readonly<Record<string, number>>): Field {
    const field = { name: TYPE_NAMES[letter] ?? "integer", offset, length };
    if (members) return { ...field, children: members.map((member) => this.#unit(member, names)) };
    if (letter === "6") return { ...field, value: ipv6(value as Uint8Array) };
    if (value instanceof Uint8Array) return { ...field, value: hex(value) || "none" };
    if (typeof value === "string") return { ...field, value: JSON.stringify(value) };
    return { ...field, value: names ? nameIn(names, value as number) : String(value) };
  }

  #hide({ offset, length }: Span): Field {
    if (length > 0) this.secrets.push({ offset, length });
    return { name: "secret", value: HIDDEN, offset, length };
  }
}

export function ipv6(address: Uint8Array): string {
  return new URL(`http://[${hex(address).match(/.{4}/g)!.join(":")}]`).hostname.slice(1, -1);
}
