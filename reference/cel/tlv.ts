/** CEL-TLV (5.1). */
import { bigEndian, concat, concatAll, fromUtf8, toBigInt, utf8 } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import {
  type BinaryReader,
  type CelRecord,
  type Content,
  CONTENT_TYPES,
  DIGESTS,
  Malformed,
  type Management,
  MANAGEMENT_TYPES,
  nameIn,
  orMalformed,
  RECNUM,
} from "./model.ts";
import type { Id } from "./requirements.ts";

const HEADER = 5;

interface Tlv {
  type: number;
  /** The bytes that the next two count in. */
  bytes: Uint8Array;
  start: number;
  end: number;
}

function tlvAt(bytes: Uint8Array, at: number, limit: number): Tlv | undefined {
  const start = at + HEADER;
  const end = start + ((bytes[at + 1] << 24 | bytes[at + 2] << 16 | bytes[at + 3] << 8 | bytes[at + 4]) >>> 0);
  return end > limit ? undefined : { type: bytes[at], bytes, start, end };
}

const valueOf = ({ bytes, start, end }: Tlv): Uint8Array => bytes.subarray(start, end);

function nested({ bytes, start, end }: Tlv, rule: Id = "cel/5.1/lengths"): Tlv[] {
  const children: Tlv[] = [];
  for (let at = start; at < end;) {
    const child = tlvAt(bytes, at, end);
    if (!child) throw new Malformed(rule, "A nested TLV runs past the end of its parent.", at);
    children.push(child);
    at = child.end;
  }
  return children;
}

/** The nested TLVs of the types 0 and 1. */
function pair(parent: Tlv, rule: Id): Tlv[] {
  const children = nested(parent);
  if (children.length === 2 && children[0].type < 2 && children[0].type + children[1].type === 1) {
    return children[0].type === 0 ? children : children.reverse();
  }
  throw new Malformed(rule, `It nests the types [${children.map(({ type }) => type)}], not 0 and 1.`, parent.start);
}

function number({ bytes, start, end }: Tlv, rule: Id, most: number, least: number = 0): number {
  if (end - start > most || end - start < least) throw new Malformed(rule, `A number has ${end - start} bytes.`, start);
  let value = 0;
  for (let at = start; at < end; at++) value = value * 256 + bytes[at];
  return value;
}

function management(type: number, data: Tlv): Management {
  const event = nameIn(MANAGEMENT_TYPES, type);
  if (!event) throw new Malformed("cel/4.4/management", `No management event is ${type}.`, data.start - HEADER);
  if (event === "state_trans") return { event, value: number(data, "cel/4.4.1.4/state", 8, 1) };
  if (event === "cel_version") {
    const [major, minor] = pair(data, "cel/4.4.1.1/version").map((part) => number(part, "cel/4.4.1.1/version", 2));
    return { event, major, minor };
  }
  if (event === "firmware_end") {
    number(data, "cel/4.4/management", 0);
    return { event };
  }
  number(data, "cel/4.4.1.3/timestamp", 8, 1);
  const value = toBigInt(valueOf(data));
  return { event, value: value <= Number.MAX_SAFE_INTEGER ? Number(value) : value };
}

/** Either each event is a TLV of its own type, or a type (0) is followed by its data (1). */
function managementEvents(content: Tlv): Management[] {
  const children = nested(content);
  if (children.length === 0) throw new Malformed("cel/4.4/management", "There is no event.", content.start);
  if (children[0].type !== 0) return children.map((child) => management(child.type, child));
  return children.flatMap((child, index) => {
    if (child.type === 1 && children[index - 1].type === 0) return [];
    if (child.type !== 0) throw new Malformed("cel/4.4/management", "Data stands without a type.", child.start);
    const data = children[index + 1]?.type === 1 ? children[index + 1] : { ...child, start: child.end };
    return [management(number(child, "cel/4.4/management", 8), data)];
  });
}

/** Nearly all records have one template, and decoding its name costs as much as a hash. */
let lastName = "";

function templateName({ bytes, start, end }: Tlv): string | undefined {
  let same = end - start === lastName.length;
  for (let at = start; same && at < end; at++) same = bytes[at] < 0x80 && bytes[at] === lastName.charCodeAt(at - start);
  if (same) return lastName;
  const name = fromUtf8(bytes.subarray(start, end));
  lastName = name ?? lastName;
  return name;
}

function readContent(content: Tlv): Content {
  switch (content.type) {
    case CONTENT_TYPES.cel:
      return { type: "cel", events: managementEvents(content) };
    case CONTENT_TYPES.pcclient_std: {
      const [type, data] = pair(content, "cel/4.5/pcclient");
      return { type: "pcclient_std", eventType: number(type, "cel/4.5/pcclient", 4, 1), data: valueOf(data) };
    }
    case CONTENT_TYPES.ima_template: {
      const [template, data] = pair(content, "cel/5.1.6/template");
      const name = templateName(template);
      if (name === undefined) throw new Malformed("cel/5.1.6/template", "The name is not text.", template.start);
      return { type: "ima_template", name, data: valueOf(data) };
    }
    case CONTENT_TYPES.ima_tlv:
      return { type: "ima_tlv", data: valueOf(content) };
    default:
      return { type: "other", id: content.type, data: valueOf(content) };
  }
}

export function isTlvList(bytes: Uint8Array): boolean {
  let at = 0;
  while (at < bytes.length) at = tlvAt(bytes, at, bytes.length)?.end ?? Infinity;
  return at > 0 && at === bytes.length;
}

export const readTlvRecord: BinaryReader = (bytes, offset, emit) => {
  const fields: Tlv[] = [];
  for (let at = offset; fields.length < 4; at = fields[fields.length - 1].end) {
    const expected = fields.length === 0 ? RECNUM : fields.length === 2 ? DIGESTS : bytes[at];
    if (at < bytes.length && bytes[at] !== expected) {
      throw new Malformed("cel/4.3/field-numbers", `A field has the type ${bytes[at]}, not ${expected}.`, at);
    }
    const field = tlvAt(bytes, at, bytes.length);
    if (!field) return 0;
    fields.push(field);
  }
  emit(orMalformed(() => ({
    recnum: number(fields[0], "cel/5.1.1/width", 8, 1),
    indexType: fields[1].type,
    index: number(fields[1], "cel/5.1.1/width", 8, 1),
    digests: nested(fields[2]).map((digest) => ({ algorithm: digest.type, value: valueOf(digest) })),
    content: readContent(fields[3]),
    offset,
  })));
  return fields[3].end;
};

export function tlv(type: number, ...value: Uint8Array[]): Uint8Array {
  if (type > 255) throw new InputError(`TLV has one byte for a type, which cannot hold ${type}.`);
  const joined = concatAll(value);
  return concat([type], bigEndian(joined.length, 4), joined);
}

function writeManagement(event: Management): Uint8Array {
  const type = MANAGEMENT_TYPES[event.event];
  if ("major" in event) return tlv(type, tlv(0, bigEndian(event.major, 2)), tlv(1, bigEndian(event.minor, 2)));
  return "value" in event ? tlv(type, bigEndian(event.value, event.event === "state_trans" ? 1 : 8)) : tlv(type);
}

function writeContent(content: Content): Uint8Array {
  if (content.type === "other") {
    if (typeof content.id === "number" && content.data instanceof Uint8Array) return tlv(content.id, content.data);
    throw new InputError(`TLV has no form for the content type ${JSON.stringify(content.id)}; use cbor or json.`);
  }
  const type = CONTENT_TYPES[content.type];
  if (content.type === "cel") return tlv(type, concatAll(content.events.map(writeManagement)));
  if (content.type === "ima_tlv") return tlv(type, content.data);
  if (content.type === "ima_template") return tlv(type, tlv(0, utf8(content.name)), tlv(1, content.data));
  if (typeof content.eventType === "string") {
    throw new InputError(`The event type ${JSON.stringify(content.eventType)} has no known number; use cbor or json.`);
  }
  return tlv(type, tlv(0, bigEndian(content.eventType, 4)), tlv(1, content.data));
}

/** `widths` are the bytes of the record number and of the index. */
export function writeTlvRecord(record: CelRecord, widths: readonly [number, number] = [4, 4]): Uint8Array {
  const { recnum = 0, indexType, index, digests, content } = record;
  const field = (type: number, value: number, width: number): Uint8Array =>
    tlv(type, bigEndian(value, value < 256 ** width ? width : 8));
  return concat(
    field(RECNUM, recnum, widths[0]),
    field(indexType, index, widths[1]),
    tlv(DIGESTS, concatAll(digests.map(({ algorithm, value }) => tlv(algorithm, value)))),
    writeContent(content),
  );
}
