/** Forms that no careful encoder writes, for tests of what a peer accepts. Each can stand anywhere in a `Value`. */
import { concat, concatAll, toBigInt } from "../bytes.ts";
import { encodeCbor, head, type HeadWidth } from "./encode.ts";
import { childrenOf, type Item } from "./item.ts";
import { Raw, Tagged, type Value } from "./value.ts";

/** The value with a longer head than it needs: the next width up, unless one is given. */
export function longHead(value: Value, width?: HeadWidth): Raw {
  const { major, argument, body, used } = split(encodeCbor(value));
  if (major === 7) throw new RangeError("A float or simple value has no longer head; give a Float its width.");
  return new Raw(concat(head(major, argument, width ?? Math.min(8, 2 * used || 1) as HeadWidth), body));
}

/** An array or map of indefinite length, or a string as one chunk. */
export function indefinite(value: Value): Raw {
  const encoded = encodeCbor(value);
  const { major, body } = split(encoded);
  if (major < 2 || major > 5) throw new RangeError("Only strings, arrays and maps have a length.");
  return new Raw(concat([major << 5 | 31], major < 4 ? encoded : body, [0xff]));
}

/** A map of exactly these entries in this order, so a key may repeat. */
export function entries(pairs: Iterable<readonly [Value, Value]>): Raw {
  const all = [...pairs];
  return new Raw(concatAll([head(5, all.length), ...all.flat().map((part) => encodeCbor(part))]));
}

/** A text string of any bytes, UTF-8 or not. */
export function rawText(bytes: Uint8Array): Raw {
  return new Raw(concat(head(3, bytes.length), bytes));
}

/** Arrays nested to that depth. */
export function nested(depth: number): Raw {
  return new Raw(concat(new Uint8Array(depth).fill(0x81), [0]));
}

/** An item written again with every head, map keys included, one width longer than it needs. */
export function allLongHeads(item: Item): Value {
  if (item.source[item.offset] >> 5 === 7) return item;
  if (item.type === "tag") return longHead(new Tagged(item.tag, allLongHeads(item.value)));
  if (item.type === "map") {
    return longHead(entries(item.value.map(({ key, value }) => [allLongHeads(key), allLongHeads(value)])));
  }
  return longHead(item.type === "array" ? childrenOf(item).map(allLongHeads) : item.value);
}

function split(encoded: Uint8Array): { major: number; argument: bigint; used: number; body: Uint8Array } {
  const info = encoded[0] & 31;
  const used = info < 24 ? 0 : 1 << (info - 24);
  const argument = used === 0 ? BigInt(info) : toBigInt(encoded.subarray(1, 1 + used));
  return { major: encoded[0] >> 5, argument, used, body: encoded.subarray(1 + used) };
}
