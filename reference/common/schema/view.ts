import type { Span } from "../bytes.ts";
import type { Item } from "../cbor/item.ts";
import { diagnostic, fieldOf, jsonOf, objectOf, quote } from "../cbor/print.ts";
import type { Field, Json } from "../verifier.ts";

/** An item with the names that a schema gives it. Every printed form derives from this. */
export interface View {
  item: Item;
  /** A name that stands for the value. */
  name?: string;
  /** Words that go beside the value. */
  note?: string;
  /** Named members, or numbered ones. */
  members?: [string | number, View][];
  list?: boolean;
  /** The content of a tag or of a byte string. */
  content?: View;
  secret?: boolean;
}

const MASK = "(secret)";

export function toJson(view: View): Json {
  if (view.secret) return MASK;
  if (view.content) return toJson(view.content);
  if (!view.members) return view.name ?? jsonOf(view.item);
  if (view.list) return view.members.map(([, member]) => toJson(member));
  return objectOf(view.members.map(([name, member]) => [String(name), toJson(member)]));
}

/** One line, in the manner of diagnostic notation. */
export function toText(view: View): string {
  if (view.secret) return MASK;
  const { item, content, members } = view;
  if (content) return item.type === "tag" ? `${item.tag}(${toText(content)})` : `<<${toText(content)}>>`;
  if (!members) return view.name ?? diagnostic(item) + (view.note ? ` (${view.note})` : "");
  if (view.list) return `[${members.map(([, member]) => toText(member)).join(", ")}]`;
  return `{${members.map(([name, member]) => `${printable(name)}: ${toText(member)}`).join(", ")}}`;
}

export function toField(view: View, name: string): Field {
  const { item, content, members } = view;
  const place = { name, offset: item.offset, length: item.length };
  if (view.secret) return { ...place, value: MASK };
  if (content) {
    const inner = toField(content, name);
    const wrapping = item.type === "tag" ? `tag ${item.tag}` : "wrapped";
    const value = inner.value === undefined ? wrapping : `${wrapping}, ${inner.value}`;
    return { ...(content.item.source === item.source ? inner : unplaced(inner)), ...place, value };
  }
  if (members) {
    const children = members.map(([key, member]) =>
      toField(member, typeof key === "number" ? `[${key}]` : printable(key))
    );
    return { ...place, value: view.note, children };
  }
  const field = fieldOf(item, name);
  const note = view.name !== undefined && view.name !== item.value ? view.name : view.note;
  return note ? { ...field, value: `${field.value} (${note})` } : field;
}

export function secretsOf(view: View): Span[] {
  const { item, content, members = [] } = view;
  const head = item.type === "bytes" || item.type === "text" ? item.head : 0;
  const whole = [{ offset: item.offset + head, length: item.length - head }];
  if (view.secret) return whole;
  if (!content) return members.flatMap(([, member]) => secretsOf(member));
  const inner = secretsOf(content);
  // Content that was decoded or joined from chunks has offsets of its own, so all that holds it is masked.
  return content.item.source === item.source || inner.length === 0 ? inner : whole;
}

/** A field without the offsets of bytes that are not those of the file, such as a plaintext. */
export function unplaced({ name, value, children }: Field): Field {
  return { name, value, children: children?.map(unplaced) };
}

function printable(name: string | number): string {
  return /^[\w.:/-]+$/.test(String(name)) ? String(name) : quote(String(name));
}
