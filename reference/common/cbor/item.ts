/** The type of an item's `value`, by the item's own type. Integers beyond 2^53 are big integers, and no others are. */
interface Contents {
  int: number | bigint;
  float: number;
  bytes: Uint8Array;
  text: string;
  array: Item[];
  map: Entry[];
  tag: Item;
  bool: boolean;
  null: null;
  undefined: undefined;
  simple: number;
}

export type ItemType = keyof Contents;

/** A data item as it was received: its exact type, its content and its place. */
export type Item<Type extends ItemType = ItemType> = { [T in Type]: Node<T> }[Type];

/** A map keeps its entries as they came, repeated keys too. */
export interface Entry {
  key: Item;
  value: Item;
}

/** What protocols use as map keys. */
export type Label = number | bigint | string;

export type Format = "cbor" | "json";

/** All items are of one class, which keeps the code that walks them monomorphic. */
export class Node<Type extends ItemType = ItemType> {
  declare readonly type: Type;
  declare readonly value: Contents[Type];
  /** The bytes that `offset` counts in. */
  declare readonly source: Uint8Array;
  declare readonly offset: number;
  declare readonly length: number;
  /** The length of the head; 0 for an item that was read from JSON. */
  declare readonly head: number;
  /** The number of a tag. */
  declare readonly tag: number | bigint;

  constructor(
    type: Type,
    value: Contents[Type],
    source: Uint8Array,
    offset: number,
    end: number,
    head: number,
    tag: number | bigint = 0,
  ) {
    this.type = type;
    this.value = value;
    this.source = source;
    this.offset = offset;
    this.length = end - offset;
    this.head = head;
    this.tag = tag;
  }

  /** The whole item as it was received, with its head. */
  get encoded(): Uint8Array {
    return this.source.subarray(this.offset, this.offset + this.length);
  }

  get format(): Format {
    return this.head === 0 ? "json" : "cbor";
  }

  get indefinite(): boolean {
    return this.head === 1 && (this.source[this.offset] & 31) === 31;
  }
}

/** The value under a label, where `item` is a map that has it. Of repeated keys the first counts. */
export function lookUp(item: Item | undefined, label: Label): Item | undefined {
  if (item?.type !== "map") return undefined;
  for (const { key, value } of item.value) if (labelOf(key) === label) return value;
  return undefined;
}

export function labelOf(item: Item): Label | undefined {
  return item.type === "int" || item.type === "text" ? item.value : undefined;
}

/** The items directly inside one, map keys included. */
export function childrenOf(item: Item): readonly Item[] {
  if (item.type === "map") return item.value.flatMap(({ key, value }) => [key, value]);
  return item.type === "array" ? item.value : item.type === "tag" ? [item.value] : [];
}

const NOUNS: Record<ItemType, string> = {
  int: "an integer",
  float: "a floating-point number",
  bytes: "a byte string",
  text: "text",
  array: "an array",
  map: "a map",
  tag: "a tag",
  bool: "a boolean",
  null: "null",
  undefined: "undefined",
  simple: "a simple value",
};

/** The item's type in words, for messages. It gives no content away. */
export function nounFor(item: Item): string {
  return item.type === "tag" ? `tag ${item.tag}` : NOUNS[item.type];
}

/** Text that is the same for two items exactly when they are the same key (RFC 8949, 5.6.1). */
export function identity(item: Item): string {
  switch (item.type) {
    case "bytes":
      return `h${item.value.toHex()}`;
    case "text":
      return JSON.stringify(item.value);
    case "array":
      return `[${item.value.map(identity)}]`;
    case "map":
      return `{${item.value.map(({ key, value }) => `${identity(key)}:${identity(value)}`).sort()}}`;
    case "tag":
      return `${item.tag}(${identity(item.value)})`;
    default:
      return `${item.type}${item.value}`;
  }
}
