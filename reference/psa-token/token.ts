/** Reads a token and judges its encoding (5.1.1, 5.2) and its claims (4). */
import { type Item, nounFor } from "../common/cbor/item.ts";
import { type Encoding, judgeReading } from "../common/cbor/judge.ts";
import { readCbor, readEmbedded } from "../common/cbor/read.ts";
import type { Reading } from "../common/cbor/reading.ts";
import { algorithmById } from "../common/cose/algorithms.ts";
import { algOf, type CoseMessage, header, HEADERS } from "../common/cose/message.ts";
import { readCose } from "../common/cose/read.ts";
import type { Detail, Rules } from "../common/rules.ts";
import { type Claims, claimsSchema, detectEdition, isDevelopmentId, KEYS, PROFILES } from "./claims.ts";
import type { Edition, Id } from "./requirements.ts";

export interface Token {
  edition: Edition;
  reading: Reading;
  /** Absent for a bare claims set, and where the envelope cannot be read. */
  message?: CoseMessage;
  /** The claims as they were received. */
  payload?: Item;
  /** Those that are sound. */
  claims: Partial<Claims>;
}

/** ES256, ES384, ES512, and HMAC 256/256, 384/384 and 512/512. */
const TFM_ALGORITHMS: readonly number[] = [-7, -35, -36, 5, 6, 7];

const CWT_TAG = 61;
const BUNDLE_TAG = 602;
const ENCODING: Encoding<Id> = { valid: "psa-token/5.1.1/valid-cbor", definite: "psa-token/5.1.1/definite" };

/** Sets the edition of `rules` from the claims' keys, unless it has one. A bare claims set is read as it is. */
export function readToken(bytes: Uint8Array, rules: Rules<Id>): Token {
  const reading = readCbor(bytes);
  let body = reading.item;
  while (body?.type === "tag") body = body.value;
  const content = body?.type === "array" ? body.value[2] : undefined;
  const inner = content?.type === "bytes" ? readEmbedded(content) : undefined;
  const edition = (rules.edition ??= detectEdition(inner?.item ?? body)) as Edition;

  const item = judgeReading(reading, rules, ENCODING);
  const message = item && item.type !== "map" ? readEnvelope(item, rules) : undefined;
  if (message) {
    rules.broken("psa-token/4/claims-set", !inner, () => place(message.array, "", "The payload is detached."));
  }
  const payload = item?.type === "map" ? item : inner && judgeReading(inner, rules, ENCODING, "claims");
  const claims = (payload && claimsSchema(edition).examine(payload, rules, { path: "claims" }).value) ?? {};
  const token = { edition, reading, message, payload, claims };
  if (message) judgeAlgorithm(message, claims.profile, rules);
  if (claims.instanceId) {
    const explain = (): Detail => atClaim(token, "instanceId", "The instance id is that of TF-M's development key.");
    rules.broken("psa-token/4.2.1/published-key", isDevelopmentId(claims.instanceId), explain);
  }
  return token;
}

function readEnvelope(whole: Item, rules: Rules<Id>): CoseMessage | undefined {
  const wrapped = whole.type === "tag" && whole.tag === CWT_TAG;
  rules.broken("psa-token/5.1.1/no-cwt-tag", wrapped, () => place(whole, "", "The token is inside tag 61."));
  const item = wrapped ? whole.value : whole;
  const bundle = item.tag === BUNDLE_TAG || (item.type === "array" && item.value.length === 2);
  if (rules.broken("psa-token/5.1.1/no-bundle", bundle, () => place(item, "", "This is a detached EAT bundle."))) {
    return undefined;
  }
  const untagged = item.type === "array";
  const explain = (): Detail => place(item, "", `The token is ${nounFor(item)}; expected tag 18 or 17.`);
  rules.broken("psa-token/5.1.1/tagged", untagged, explain);
  const readable = untagged || item.tag === 18 || item.tag === 17;
  const message = readable ? readCose(item, rules, { encoding: ENCODING }) : undefined;
  const otherType = message !== undefined && message.type !== "Sign1" && message.type !== "Mac0";
  rules.broken("psa-token/5.1.1/envelope", !readable || otherType || (wrapped && untagged), explain);
  return message;
}

function judgeAlgorithm(message: CoseMessage, profile: string | undefined, rules: Rules<Id>): void {
  rules.broken("psa-token/10/avoid-mac", message.type === "Mac0", () => place(message.item, "", "The token is MACed."));
  const alg = algOf(message);
  if (alg === undefined) return;
  const explain = (): Detail =>
    place(header(message, HEADERS.alg)!, "alg", `The algorithm is ${algorithmById(alg)?.name ?? "an unknown one"}.`);
  if (profile === PROFILES["draft-22"]) {
    rules.broken("psa-token/5.2/algorithm", !TFM_ALGORITHMS.includes(alg as number), explain);
  } else rules.broken("psa-token/5.1.1/common-algorithm", !algorithmById(alg) || Number(alg) < -256, explain);
}

/** A finding's place at one of the claims. */
export function atClaim({ payload, edition }: Token, claim: keyof typeof KEYS[Edition], message: string): Detail {
  const entry = payload?.type === "map"
    ? payload.value.find(({ key }) => key.value === KEYS[edition][claim])
    : undefined;
  return place(entry?.value ?? payload!, `claims.${claim}`, message);
}

function place({ offset, length }: Item, path: string, message: string): Detail {
  return { message, path, offset, length };
}
