/** Claim prompts (6.1.2): their grammar, and what they pick out of a claims set. */
import { equal } from "../common/bytes.ts";
import type { Value } from "../common/cbor/value.ts";
import { schemas } from "../common/schema/builder.ts";
import type { Schema } from "../common/schema/schema.ts";

type Key = number | bigint;
type Identifier = Key | string | Uint8Array;

/** A claim; some subclaims of one; or prompts for the named items inside one. */
export type Prompt = Key | { claim: Key; subclaims: Key[] } | Map<Key, Map<Identifier, Prompt[]>>;

export type ClaimMap = Map<Value, Value>;

const s = schemas<string>();
const key = s.uint64();
const inner = s.list(s.lazy(() => Prompt)).size({ min: 1 });
const items = s.dictionary(s.choice(key, s.bytes(), s.text()), inner).size({ min: 1 });

export const Prompt: Schema<Prompt> = s
  .choice(key, s.array({ claim: key, subclaims: s.list(key) }), s.dictionary(key, items).size(1))
  .rule("gp-entity-attestation/6.1.2/prompt");

/** The keys on the way to each thing that a prompt names. No subclaims stands for all of them. */
export function pathsOf(prompt: Prompt): Identifier[][] {
  if (typeof prompt !== "object") return [[prompt]];
  if (!(prompt instanceof Map)) {
    return prompt.subclaims.length > 0
      ? prompt.subclaims.map((subclaim) => [prompt.claim, subclaim])
      : [[prompt.claim]];
  }
  return [...prompt].flatMap(([claim, items]) =>
    [...items].flatMap(([id, prompts]) => prompts.flatMap(pathsOf).map((path) => [claim, id, ...path]))
  );
}

function keyIn(map: ClaimMap, wanted: Identifier): Value {
  if (!(wanted instanceof Uint8Array)) return wanted;
  return map.keys().find((key) => key instanceof Uint8Array && equal(key, wanted)) ?? wanted;
}

export function valueAt(value: Value, path: readonly Identifier[]): Value {
  if (path.length === 0) return value;
  return value instanceof Map ? valueAt(value.get(keyIn(value, path[0])), path.slice(1)) : undefined;
}

/** A copy with the value at a path replaced, or with undefined, removed. */
export function withValueAt(map: ClaimMap, [first, ...rest]: readonly Identifier[], value: Value): ClaimMap {
  const [copy, key] = [new Map(map), keyIn(map, first)];
  const old = copy.get(key);
  if (rest.length === 0) return value === undefined ? (copy.delete(key), copy) : copy.set(key, value);
  if (old instanceof Map) return copy.set(key, withValueAt(old, rest, value));
  return value === undefined ? copy : copy.set(key, withValueAt(new Map(), rest, value));
}
