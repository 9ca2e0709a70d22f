import { type Item, Node } from "./item.ts";

/** What can be encoded. A number that is whole is an integer, and an `Item` goes out exactly as it was received. */
export type Value =
  | number
  | bigint
  | string
  | boolean
  | null
  | undefined
  | Uint8Array
  | readonly Value[]
  | ReadonlyMap<Value, Value>
  | Tagged
  | Float
  | Raw
  | Item;

export class Tagged {
  constructor(readonly tag: number | bigint, readonly value: Value) {}
}

/** A floating-point number, even if it is whole. Without a width in bytes, it takes the shortest that is exact. */
export class Float {
  constructor(readonly value: number, readonly width?: 2 | 4 | 8) {}
}

/** Bytes that are spliced into the output as they are, well-formed or not. */
export class Raw {
  constructor(readonly bytes: Uint8Array) {}
}

/** A map of the entries whose value is not undefined, so that optional ones need no branch. */
export function mapOf(...entries: (readonly [Value, Value])[]): Map<Value, Value> {
  return new Map(entries.filter(([, value]) => value !== undefined));
}

/** An item as plain data, without its place and form. Of repeated keys the first counts. */
export function valueOf(item: Item): Value {
  switch (item.type) {
    case "array":
      return item.value.map(valueOf);
    case "map": {
      const map = new Map<Value, Value>();
      for (const entry of item.value) {
        const key = valueOf(entry.key);
        if (!map.has(key)) map.set(key, valueOf(entry.value));
      }
      return map;
    }
    case "tag":
      return new Tagged(item.tag, valueOf(item.value));
    case "float":
      return Number.isInteger(item.value) ? new Float(item.value) : item.value;
    case "simple":
      return new Raw(item.encoded);
    default:
      return item.value;
  }
}

export function isItem(value: unknown): value is Item {
  return value instanceof Node;
}
