/** The whole judgement of a token (section 8): encoding, signature, claims, freshness and trust. */
import { concat, equal, hex } from "../common/bytes.ts";
import { certificatesOf } from "../common/cose/message.ts";
import { judgeCose } from "../common/cose/open.ts";
import { coseJson } from "../common/cose/print.ts";
import { sha256 } from "../common/crypto/hash.ts";
import { type Key, pointOf } from "../common/crypto/key.ts";
import { InputError } from "../common/errors.ts";
import { type Detail, type Explanation, Rules } from "../common/rules.ts";
import type { Json, Verification } from "../common/verifier.ts";
import { type Aspects, withFindings } from "../eat/aspects.ts";
import { Trust, type TrustOptions } from "../eat/trust.ts";
import { appraise, readReferenceValues, type ReferenceValues, type Tier, trustworthiness } from "./appraisal.ts";
import { type Claims, claimsSchema, isDevelopmentId, PROFILES } from "./claims.ts";
import { type Edition, EDITIONS, type Id, requirements } from "./requirements.ts";
import { atClaim, readToken, type Token } from "./token.ts";

export interface PsaOptions extends TrustOptions {
  /** The challenge that the token must answer. Without it, freshness is not checked. */
  nonce?: Uint8Array;
  /** What the deployment trusts, or the content of a JSON file of that. */
  reference?: ReferenceValues | Uint8Array | string;
  /** Detected from the claims' keys when absent. */
  edition?: Edition;
  /** False judges the structure alone. */
  signature?: boolean;
}

export interface PsaVerification extends Verification {
  edition: Edition;
  aspects: Aspects;
  /** The claims that are well-formed. They are the device's word only where the verdict is "pass". */
  claims: Partial<Claims>;
  /** The tiers of AR4SI's trustworthiness claims, given reference values, for a token that is authentic and not stale. */
  trustworthiness?: Record<string, Tier>;
  /** The result as plain data, with byte strings in hex. */
  toJSON(): Verification;
}

/**
 * Judges a PSA attestation token: its encoding, signature, claims, freshness and trust. A bad token gives findings;
 * only a key or a file of reference values that cannot be read throws, an `InputError`.
 */
export function verifyPsaToken(bytes: Uint8Array, options: PsaOptions = {}): PsaVerification {
  const { edition, nonce, signature = true } = options;
  if (edition && !EDITIONS.includes(edition)) {
    throw new InputError(`The edition must be one of ${EDITIONS.join(", ")}.`);
  }
  const given = options.reference;
  const reference = typeof given === "string" || given instanceof Uint8Array ? readReferenceValues(given) : given;
  const rules = new FindingsOnly(requirements, { edition });
  const token = readToken(bytes, rules);
  const { claims } = token;
  const unchecked: string[] = [];
  const aspects: Aspects = {
    encoding: "good",
    signature: token.reading.item?.type === "map" ? "none" : "not checked",
    claims: token.payload ? "good" : "not checked",
    freshness: "not checked",
    trust: "not checked",
  };
  if (signature) {
    const outcome = judgeSignature(token, new Trust(options), rules);
    if (outcome === true) aspects.signature = "good";
    else if (outcome) unchecked.push(outcome);
  }
  if (nonce && claims.nonce) {
    aspects.freshness = "good";
    judgeNonce(token, nonce, rules);
  }
  if (signature || reference) appraise(claims, reference ?? {}, rules, (claim, text) => atClaim(token, claim, text));
  if (claims.profile !== undefined && claims.profile !== PROFILES[token.edition]) {
    unchecked.push("The token is of a derived profile, whose own rules Assay does not know.");
  }
  withFindings(aspects, rules.findings);
  const authentic = aspects.signature === "good" && aspects.claims === "good";
  if (authentic && reference && aspects.trust !== "bad") aspects.trust = "good";
  // Whoever makes their own certificates, or replays a token, can have any claims at all.
  const vouched = authentic && reference && aspects.freshness !== "bad" &&
    !rules.findings.some(({ level, requirement }) => level === "must" && requirement.startsWith("x509/"));
  return new Result(token, rules, unchecked, aspects, vouched ? reference : undefined);
}

const publishedKeys = new WeakMap<Key, boolean>();

/** True where the signature holds, false where a finding says why not, and otherwise why it could not be checked. */
export function judgeSignature(token: Token, trust: Trust, rules: Rules<Id>): boolean | string {
  const { message, claims } = token;
  if (!message) return token.reading.item?.type === "map" && "This is a bare claims set, which has no signature.";
  const place = { path: "x5chain", offset: message.array.offset };
  const { keys, lacking } = trust.keysFor({ ueid: claims.instanceId, chain: certificatesOf(message) }, rules, place);
  const outcome = judgeCose(message, keys, rules);
  if (outcome.status !== "good") return outcome.status === "unchecked" && (lacking ?? outcome.message);
  if (claims.instanceId && !isDevelopmentId(claims.instanceId)) {
    const { offset, length } = message.seal!;
    const detail = { message: "The token was made with TF-M's development key.", offset, length };
    const published = publishedKeys.getOrInsertComputed(outcome.key, (key) => isDevelopmentId(instanceIdOf(key)));
    rules.broken("psa-token/4.2.1/published-key", published, detail);
  }
  return true;
}

export function judgeNonce(token: Token, nonce: Uint8Array, rules: Rules<Id>): void {
  const seen = token.claims.nonce;
  rules.broken("psa-token/5.1.2/expected-nonce", !seen || !equal(seen, nonce), (): Detail => ({
    ...atClaim(token, "nonce", "The nonce is not the challenge."),
    expected: hex(nonce),
    seen: seen && hex(seen),
  }));
}

/** The instance id that TF-M derives from a key. Other devices may derive theirs otherwise. */
export function instanceIdOf(key: Key): Uint8Array {
  return concat([1], sha256(key.type === "symmetric" ? sha256(key.k) : key.type === "rsa" ? key.n : pointOf(key)));
}

/** Noting the rules that hold is for suites, and would be a good part of the cost of judging a token. */
class FindingsOnly extends Rules<Id> {
  override broken(id: Id, condition: boolean, explanation?: Explanation): boolean {
    return condition && super.broken(id, condition, explanation);
  }
}

/** Printing a token costs more than judging it, so `decoded` is made only when it is read. */
class Result implements PsaVerification {
  readonly kind = "psa";
  readonly edition: Edition;
  readonly verdict: Verification["verdict"];
  readonly findings: Verification["findings"];
  readonly omitted: number;
  readonly claims: Partial<Claims>;
  readonly trustworthiness?: Record<string, Tier>;
  readonly #token: Token;

  constructor(
    token: Token,
    rules: Rules<Id>,
    readonly unchecked: string[],
    readonly aspects: Aspects,
    reference: ReferenceValues | undefined,
  ) {
    this.#token = token;
    this.edition = token.edition;
    this.verdict = rules.failed ? "fail" : unchecked.length > 0 ? "inconclusive" : "pass";
    this.findings = rules.findings;
    this.omitted = rules.omitted;
    this.claims = token.claims;
    this.trustworthiness = reference && trustworthiness(token.claims as Claims, reference);
  }

  get decoded(): Json {
    const { message, payload, edition } = this.#token;
    if (!message && !payload) return null;
    const claims = payload && claimsSchema(edition).json(payload);
    return { ...(message && coseJson(message)), claims, trustworthiness: this.trustworthiness };
  }

  toJSON(): Verification {
    const { kind, edition, verdict, findings, omitted, unchecked, aspects, decoded } = this;
    return { kind, edition, verdict, findings, omitted, unchecked, aspects, decoded };
  }
}
