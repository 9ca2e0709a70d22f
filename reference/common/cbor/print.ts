import { hex, toBigInt } from "../bytes.ts";
import type { Field, Json } from "../verifier.ts";
import { type Item, labelOf } from "./item.ts";
import { readSequence } from "./read.ts";
import type { Reading } from "./reading.ts";

/** Diagnostic notation (RFC 8949, 8). It is printable ASCII whatever the item holds. */
export function diagnostic(item: Item): string {
  const mark = item.indefinite ? "_ " : "";
  switch (item.type) {
    case "bytes":
    case "text":
      if (item.indefinite) return chunks(item);
      return item.type === "bytes" ? `h'${hex(item.value)}'` : quote(item.value);
    case "array":
      return `[${mark}${item.value.map(diagnostic).join(", ")}]`;
    case "map":
      return `{${mark}${item.value.map(({ key, value }) => `${diagnostic(key)}: ${diagnostic(value)}`).join(", ")}}`;
    case "tag":
      return String(bignum(item) ?? `${item.tag}(${diagnostic(item.value)})`);
    case "float":
      return Object.is(item.value, -0) ? "-0.0" : String(item.value).replace(/^(-?\d+)(e|$)/, "$1.0$2");
    case "simple":
      return `simple(${item.value})`;
    default:
      return String(item.value);
  }
}

/** Diagnostic notation cut to a length that suits a message. */
export function excerpt(item: Item, limit: number = 80): string {
  const text = diagnostic(item);
  return text.length > limit ? `${text.slice(0, limit)}...` : text;
}

/** Text in quotes, with all but printable ASCII escaped. */
export function quote(text: string): string {
  return JSON.stringify(text).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** For `decoded`: byte strings as hex, a tag as `{tag, value}`, and what JSON lacks in diagnostic notation. */
export function jsonOf(item: Item): Json {
  switch (item.type) {
    case "bytes":
      return hex(item.value);
    case "array":
      return item.value.map(jsonOf);
    case "map":
      return objectOf(item.value.map(({ key, value }) => [nameOf(key), jsonOf(value)]));
    case "tag":
      return { tag: typeof item.tag === "number" ? item.tag : String(item.tag), value: jsonOf(item.value) };
    case "int":
    case "float":
      return typeof item.value === "number" && Number.isFinite(item.value) ? item.value : diagnostic(item);
    case "simple":
    case "undefined":
      return diagnostic(item);
    default:
      return item.value;
  }
}

/** An object that loses no entry: a name that is taken gets a number. */
export function objectOf(entries: [string, Json][]): Json {
  const uses = new Map<string, number>();
  return Object.fromEntries(entries.map(([name, value]) => {
    const count = (uses.get(name) ?? 0) + 1;
    uses.set(name, count);
    return [count === 1 ? name : `${name} (${count})`, value];
  }));
}

/** A map key as the name of a field. */
export function nameOf(key: Item): string {
  return String(labelOf(key) ?? excerpt(key));
}

/** For `inspect`: the item as a tree, with no knowledge of what it means. */
export function fieldOf(item: Item, name: string): Field {
  const { offset, length } = item;
  const size = (count: number): string => `${item.type}(${item.indefinite ? "_ " : ""}${count})`;
  switch (item.type) {
    case "array": {
      const children = item.value.map((member, index) => fieldOf(member, `[${index}]`));
      return { name, value: size(children.length), offset, length, children };
    }
    case "map": {
      const children = item.value.map(({ key, value }) => fieldOf(value, excerpt(key)));
      return { name, value: size(children.length), offset, length, children };
    }
    case "tag":
      return { name, value: `tag ${item.tag}`, offset, length, children: [fieldOf(item.value, "content")] };
    default:
      return { name, value: diagnostic(item), offset, length };
  }
}

/** As much of a reading as there is, then what stopped it or followed it. */
export function fieldsOf(reading: Reading, describe: (item: Item) => Field = (item) => fieldOf(item, "item")): Field[] {
  const item = reading.item ?? reading.partial;
  const fields = item ? [describe(item)] : [];
  if (reading.error) fields.push({ name: "error", value: reading.error.message, offset: reading.error.offset });
  for (const { kind, offset, length } of reading.flaws) {
    if (kind === "trailing") fields.push({ name: "trailing bytes", value: String(length), offset, length });
  }
  return fields;
}

/** The place of the innermost item that holds an offset, such as `[2].10`. */
export function pathTo(root: Item, offset: number): string {
  const holds = (item: Item): boolean => offset >= item.offset && offset < item.offset + item.length;
  if (root.type === "tag") return pathTo(root.value, offset);
  if (root.type === "array") {
    const index = root.value.findIndex(holds);
    return index < 0 ? "" : `[${index}]${pathTo(root.value[index], offset)}`;
  }
  const entry = root.type === "map" && root.value.find(({ key, value }) => holds(key) || holds(value));
  return entry ? `.${excerpt(entry.key, 40)}${pathTo(entry.value, offset)}` : "";
}

function chunks(item: Item): string {
  const parts = [...readSequence(item.encoded.subarray(1, -1))].flatMap(({ item }) => item ? [diagnostic(item)] : []);
  return parts.length > 0 ? `(_ ${parts.join(", ")})` : item.type === "bytes" ? "''_" : '""_';
}

/** Past this many bytes, decimal is slow to make and no easier to read. */
const MAX_BIGNUM_BYTES = 64;

function bignum({ tag, value: content }: Item<"tag">): bigint | undefined {
  if ((tag !== 2 && tag !== 3) || content.type !== "bytes") return undefined;
  const { value } = content;
  if (value.length <= 8 || value.length > MAX_BIGNUM_BYTES || value[0] === 0) return undefined;
  return tag === 2 ? toBigInt(value) : -1n - toBigInt(value);
}
