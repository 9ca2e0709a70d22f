import type { Detail, Rules } from "../rules.ts";
import { compareKeys, type KeyOrder } from "./encode.ts";
import { childrenOf, type Item } from "./item.ts";
import { pathTo } from "./print.ts";
import { readCbor } from "./read.ts";
import type { Flaw, Limits, Reading } from "./reading.ts";
import type { CborId } from "./requirements.ts";

/** What a protocol asks of its encoding, each demand under the id of the protocol's own rule. */
export interface Encoding<Id extends string> {
  /** One well-formed, valid item. Without it these findings go under CBOR's own ids, which the catalogue must hold. */
  valid?: Id;
  /** Takes repeated keys out of `valid`. */
  uniqueKeys?: Id;
  /** Takes bytes after the item out of `valid`. */
  oneItem?: Id;
  /** No indefinite lengths. */
  definite?: Id;
  /** The shortest form of every head and float. */
  shortest?: Id;
  /** Map keys in `order`. */
  sorted?: Id;
  /** Bytewise when absent. */
  order?: KeyOrder;
  limits?: Partial<Limits>;
}

/** The part of `Rules` that reporting needs. */
export type Reporter<Id extends string> = Pick<Rules<Id>, "broken">;

const MESSAGES: Record<Flaw["kind"], string> = {
  "duplicate-key": "A map has the same key twice.",
  "utf8": "Text is not valid UTF-8.",
  "trailing": "Bytes follow the end of the item.",
  "indefinite": "An item has an indefinite length.",
  "not-shortest": "A head or a float is longer than it needs to be.",
};

/**
 * Reads one item and reports how it departs from an encoding. The item is returned whenever it is well-formed, so that
 * a verifier can go on to its content; an endpoint looks at `rules.failed` as well, or uses a schema.
 */
export function decodeCbor<Id extends string>(
  bytes: Uint8Array,
  rules: Reporter<Id | CborId>,
  encoding: Encoding<Id> = {},
  path: string = "",
): Item | undefined {
  return judgeReading(readCbor(bytes, encoding.limits), rules, encoding, path);
}

/** As `decodeCbor`, for what has been read already: an embedded item, a member of a sequence, or JSON. */
export function judgeReading<Id extends string>(
  reading: Reading,
  rules: Reporter<Id | CborId>,
  encoding: Encoding<Id> = {},
  path: string = "",
): Item | undefined {
  const { item, error } = reading;
  const { valid, sorted } = encoding;
  if (!item) {
    const id = valid ?? (error?.kind === "limit" ? "cbor/10/limits" : "cbor/3/well-formed");
    rules.broken(id, true, { message: error?.message, path, offset: error?.offset });
    return undefined;
  }
  rules.broken(valid ?? "cbor/3/well-formed", false);
  if (!valid) rules.broken("cbor/10/limits", false);
  report(reading, "duplicate-key", encoding.uniqueKeys ?? valid ?? "cbor/5.3.1/unique-keys", rules, path);
  report(reading, "utf8", valid ?? "cbor/5.3.1/utf8", rules, path);
  report(reading, "trailing", encoding.oneItem ?? valid ?? "cbor/3/one-item", rules, path);
  if (encoding.definite) report(reading, "indefinite", encoding.definite, rules, path);
  if (encoding.shortest) report(reading, "not-shortest", encoding.shortest, rules, path);
  if (sorted) {
    const order = encoding.order ?? "bytewise";
    const key = firstUnsorted(item, order);
    rules.broken(sorted, key !== undefined, () => place(item, key!, path, `Map keys are not in ${order} order.`));
  }
  return item;
}

/** The first map key anywhere in an item that should have come before the key ahead of it. */
export function firstUnsorted(item: Item, order: KeyOrder): Item | undefined {
  if (item.type === "map") {
    const early = item.value.find(({ key }, index, all) =>
      index > 0 && compareKeys(all[index - 1].key.encoded, key.encoded, order) > 0
    );
    if (early) return early.key;
  }
  for (const child of childrenOf(item)) {
    const key = firstUnsorted(child, order);
    if (key) return key;
  }
  return undefined;
}

function report<Id extends string>(
  reading: Reading,
  kind: Flaw["kind"],
  id: Id,
  rules: Reporter<Id>,
  path: string,
): void {
  rules.broken(id, false);
  for (const flaw of reading.flaws) {
    if (flaw.kind === kind) rules.broken(id, true, () => place(reading.item!, flaw, path, MESSAGES[kind]));
  }
}

function place(root: Item, { offset, length }: Pick<Flaw, "offset" | "length">, path: string, message: string): Detail {
  return { message, path: (path + pathTo(root, offset)).replace(/^\./, ""), offset, length };
}
