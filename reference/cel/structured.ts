/** CEL-CBOR (5.2) and CEL-JSON (5.3), which are one grammar with two sets of labels. */
import { fromHex, hex } from "../common/bytes.ts";
import { excerpt, type Item, jsonOf, labelOf, lookUp, type Value, valueOf } from "../common/cbor/mod.ts";
import { InputError } from "../common/errors.ts";
import type { Json } from "../common/verifier.ts";
import {
  ALGORITHMS,
  type CelRecord,
  type Content,
  CONTENT_TYPES,
  EVENT_TYPES,
  Malformed,
  type Management,
  MANAGEMENT_TYPES,
  nameIn,
  NV_INDEX,
  PCR,
  STATES,
} from "./model.ts";
import type { Id } from "./requirements.ts";

const LABELS = {
  ...{ recnum: 0, pcr: 1, nv_index: 2, digests: 3, content_type: 9, content: 10, hashAlg: 0, digest: 1 },
  ...{ type: 0, data: 1, major: 0, minor: 1, event_type: 0, event_data: 1, template_name: 0, template_data: 1 },
};
type Name = keyof typeof LABELS;

/** The members of a map, in the order asked for. The first `required` have to be there, and no others may. */
function members(item: Item, rule: Id, names: Name[], required: number = names.length): Item[] {
  if (item.type !== "map") throw new Malformed("cel/5/maps", `${excerpt(item)} is not a map.`, item.offset);
  const labels: unknown[] = names.map((name) => item.format === "json" ? name : LABELS[name]);
  const stray = item.value.find(({ key }) => !labels.includes(labelOf(key)));
  if (stray) throw new Malformed(rule, `The key ${excerpt(stray.key)} is not defined here.`, stray.key.offset);
  const found = labels.map((label) => lookUp(item, label as string)!);
  const missing = names.find((_, index) => index < required && !found[index]);
  if (missing) throw new Malformed(rule, `There is no ${missing}.`, item.offset);
  return found;
}

function unsigned(item: Item, rule: Id = "cel/5/types", bits: number = 64): number {
  if (item.type === "int" && item.value >= 0 && item.value < 2 ** bits) return Number(item.value);
  throw new Malformed(rule, `${excerpt(item)} is not an unsigned number of ${bits} bits.`, item.offset);
}

export function bufferOf(
  item: Item | undefined,
  format: Item["format"] | undefined = item?.format,
): Uint8Array | undefined {
  if (item?.type === "bytes") return item.value;
  const isHex = format === "json" && item?.type === "text" && item.value.length % 2 === 0 &&
    !/[^\da-f]/i.test(item.value);
  return isHex ? fromHex(item.value) : undefined;
}

function buffer(item: Item): Uint8Array {
  const bytes = bufferOf(item);
  if (!bytes) throw new Malformed("cel/5/types", `${excerpt(item)} is not a byte buffer.`, item.offset);
  return bytes;
}

/** JSON gives a name or its number, and CBOR the number. */
function named<Key extends string>(item: Item, table: Readonly<Record<Key, number>>): Key | undefined {
  if (item.type === "text") return item.format === "json" ? nameIn(table, item.value.toLowerCase()) : undefined;
  return item.type === "int" ? nameIn(table, item.value) : undefined;
}

function readManagement(item: Item): Management {
  const [type, data] = members(item, "cel/4.4/management", ["type", "data"], 1);
  const event = named(type, MANAGEMENT_TYPES);
  const empty = !data || (data.type === "map" && data.value.length === 0);
  if (!event || empty !== (event === "firmware_end")) {
    throw new Malformed("cel/4.4/management", `${excerpt(item)} is no management event.`, item.offset);
  }
  if (event === "firmware_end") return { event };
  if (event === "cel_version") {
    const [major, minor] = members(data, "cel/4.4.1.1/version", ["major", "minor"])
      .map((part) => unsigned(part, "cel/4.4.1.1/version", 16));
    return { event, major, minor };
  }
  if (event === "state_trans") {
    const state = named(data, STATES);
    return { event, value: state ? STATES[state] : unsigned(data, "cel/4.4.1.4/state") };
  }
  unsigned(data, "cel/4.4.1.3/timestamp");
  return { event, value: data.value as number | bigint };
}

function readContent(type: Item, item: Item): Content {
  switch (named(type, CONTENT_TYPES)) {
    case "cel":
      return { type: "cel", events: [readManagement(item)] };
    case "pcclient_std": {
      const [event, data] = members(item, "cel/4.5/pcclient", ["event_type", "event_data"]);
      const eventType = event.type !== "text"
        ? unsigned(event, "cel/4.5/pcclient", 32)
        : Object.hasOwn(EVENT_TYPES, event.value)
        ? EVENT_TYPES[event.value]
        : event.value;
      return { type: "pcclient_std", eventType, data: buffer(data) };
    }
    case "ima_template": {
      const [name, data] = members(item, "cel/5.1.6/template", ["template_name", "template_data"]);
      if (name.type !== "text") throw new Malformed("cel/5.1.6/template", "The name is not text.", name.offset);
      return { type: "ima_template", name: name.value, data: buffer(data) };
    }
    case "ima_tlv":
      return { type: "ima_tlv", data: buffer(item) };
    default: {
      const id = type.type === "text" ? type.value : unsigned(type, "cel/4.3/content-type");
      return { type: "other", id, data: bufferOf(item) ?? item };
    }
  }
}

/** Throws `Malformed`. A missing record number is left for the judge, since one dialect has none. */
export function readStructuredRecord(item: Item): CelRecord {
  if (item.type === "map" && item.value.length === 0) {
    throw new Malformed("cel/3.2.4/record-data", "The record is empty.", item.offset);
  }
  const names: Name[] = ["digests", "content_type", "content", "recnum", "pcr", "nv_index"];
  const [digests, type, content, recnum, pcr, nvIndex] = members(item, "cel/4.2/fields", names, 3);
  if (!pcr === !nvIndex) throw new Malformed("cel/4.2/fields", "It needs just one of pcr and nv_index.", item.offset);
  if (digests.type !== "array") throw new Malformed("cel/4.2.4/digests", "The digests are no list.", digests.offset);
  return {
    recnum: recnum && unsigned(recnum),
    indexType: pcr ? PCR : NV_INDEX,
    index: unsigned(pcr ?? nvIndex, "cel/4.2.3/index"),
    digests: digests.value.map((entry) => {
      const [algorithm, digest] = members(entry, "cel/4.2.4/digests", ["hashAlg", "digest"]);
      const name = named(algorithm, ALGORITHMS);
      return { algorithm: name ? ALGORITHMS[name] : unsigned(algorithm, "cel/5.1.3/algorithm"), value: buffer(digest) };
    }),
    content: readContent(type, content),
    offset: item.offset,
  };
}

/** How one of the two encodings writes each sort of value. */
interface Style<T> {
  map(entries: Partial<Record<Name, T>>): T;
  list(items: T[]): T;
  plain(value: number | bigint | string | Uint8Array): T;
  name(table: Readonly<Record<string, number>>, value: number | string): T;
  opaque(item: Item): T;
}

export const CBOR: Style<Value> = {
  map: (entries) => new Map(Object.entries(entries).map(([name, value]) => [LABELS[name as Name], value])),
  list: (items) => items,
  plain: (value) => value,
  name: (table, value) => typeof value === "string" && Object.hasOwn(table, value) ? table[value] : value,
  opaque: valueOf,
};

const { rawJSON } = JSON as unknown as { rawJSON(text: string): Json };

export const JSON_STYLE: Style<Json> = {
  map: (entries) => entries,
  list: (items) => items,
  plain: (value) => value instanceof Uint8Array ? hex(value) : typeof value === "bigint" ? rawJSON(`${value}`) : value,
  name: (table, value) => nameIn(table, value) ?? value,
  opaque: jsonOf,
};

function writeManagement<T>(event: Management, { map, plain, name }: Style<T>): T {
  const type = name(MANAGEMENT_TYPES, event.event);
  if ("major" in event) return map({ type, data: map({ major: plain(event.major), minor: plain(event.minor) }) });
  if (!("value" in event)) return map({ type });
  return map({ type, data: event.event === "state_trans" ? name(STATES, Number(event.value)) : plain(event.value) });
}

export function writeContent<T>(content: Content, style: Style<T>): T {
  const { map, plain, name } = style;
  switch (content.type) {
    case "cel": {
      const events = content.events.map((event) => writeManagement(event, style));
      return events.length === 1 ? events[0] : style.list(events);
    }
    case "pcclient_std":
      return map({ event_type: name(EVENT_TYPES, content.eventType), event_data: plain(content.data) });
    case "ima_template":
      return map({ template_name: plain(content.name), template_data: plain(content.data) });
    default:
      return content.data instanceof Uint8Array ? plain(content.data) : style.opaque(content.data);
  }
}

export function writeStructuredRecord<T>(record: CelRecord, style: Style<T>): T {
  const { recnum = 0, indexType, index, digests, content } = record;
  const { map, list, plain, name } = style;
  if (indexType !== PCR && indexType !== NV_INDEX) throw new InputError(`Only TLV has the index type ${indexType}.`);
  if (content.type === "cel" && content.events.length > 1) {
    throw new InputError("Only TLV can hold several management events in one record.");
  }
  return map({
    recnum: plain(recnum),
    [indexType === PCR ? "pcr" : "nv_index"]: plain(index),
    digests: list(digests.map((one) => map({ hashAlg: name(ALGORITHMS, one.algorithm), digest: plain(one.value) }))),
    content_type: name(CONTENT_TYPES, content.type === "other" ? content.id : content.type),
    content: writeContent(content, style),
  });
}
