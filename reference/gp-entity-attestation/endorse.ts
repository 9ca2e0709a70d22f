/** Makes parcels in every form (8 to 15), for the service and the client alike. */
import { encodeCbor } from "../common/cbor/encode.ts";
import { mapOf, Tagged, type Value } from "../common/cbor/value.ts";
import { HEADERS } from "../common/cose/message.ts";
import { encrypt0, mac0, sign1 } from "../common/cose/write.ts";
import type { Key } from "../common/crypto/key.ts";
import type { Random } from "../common/random.ts";
import { digestOf } from "../eat/attester.ts";
import { BUNDLE_TAG, CWT_TAG, UNPROTECTED_TAG } from "../eat/walker.ts";

export const SUBMODS = 266;

export interface Endorsement {
  how: "sign" | "mac" | "encrypt";
  key: Key;
}

/** Applies the endorsements in order, each further one around a claims set that holds the last token (13). */
export function endorse(claims: Value, endorsements: readonly Endorsement[], random: Random): Value {
  const [first, ...rest] = endorsements;
  if (!first) return new Tagged(UNPROTECTED_TAG, claims);
  const make = { sign: sign1, mac: mac0, encrypt: encrypt0 }[first.how];
  const options = { random, unprotected: [[HEADERS.kid, first.key.kid] as const] };
  const token = new Tagged(CWT_TAG, make(encodeCbor(claims), first.key, options));
  return rest.length > 0 ? endorse(mapOf([SUBMODS, mapOf(["Nested_EAT", token])]), rest, random) : token;
}

/** As `endorse`, with each submodule replaced by its digest and sent beside the token, in a bundle (15). */
export function endorseDetached(
  claims: Map<Value, Value>,
  endorsements: readonly Endorsement[],
  random: Random,
): Value {
  const submods = claims.get(SUBMODS);
  if (!(submods instanceof Map)) return endorse(claims, endorsements, random);
  const sets = new Map([...submods].map(([name, set]) => [name, encodeCbor(set)]));
  const digests = new Map([...sets].map(([name, set]) => [name, digestOf(set, "cbor")]));
  const main = endorse(new Map(claims).set(SUBMODS, digests), endorsements, random);
  return new Tagged(BUNDLE_TAG, [encodeCbor(main), sets]);
}
