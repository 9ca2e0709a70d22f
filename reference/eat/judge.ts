/** The whole judgement of a token: its parts, its profile, its period of validity and its nonce. */
import { base64url, equal, fromHex, utf8 } from "../common/bytes.ts";
import { unlessRefused } from "../common/crypto/cipher.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { conclude, type Verification } from "../common/verifier.ts";
import { type Aspects, withFindings } from "./aspects.ts";
import { claimItem, type Claims } from "./claims.ts";
import { tokenJson } from "./print.ts";
import { CONSTRAINED, isConstrained, judgeProfile, type Profile, readProfile } from "./profile.ts";
import { type Edition, EDITIONS } from "./editions.ts";
import { requirements } from "./requirements.ts";
import { everyToken, innermost, layersOf, report, step, type Token } from "./token.ts";
import { Trust, type TrustOptions } from "./trust.ts";
import { Walker } from "./walker.ts";

export interface EatOptions extends TrustOptions {
  /** The nonce that the token must have. Text stands for itself in JSON, and for its hex digits in CBOR. */
  nonce?: Uint8Array | string;
  /** A profile, or the content of its JSON file. A token that names the constrained one is held to it unasked. */
  profile?: Profile | "constrained" | Uint8Array;
  edition?: Edition;
  /** False judges the structure alone. */
  signature?: boolean;
  /** Also judges how UEIDs are made, which a consumer of tokens must not do. */
  attester?: boolean;
  externalAad?: Uint8Array;
}

export interface EatVerification extends Verification {
  aspects: Aspects;
  /** The claims that are well-formed. They are the entity's word only where the verdict is "pass". */
  claims: Claims;
}

/**
 * Judges an Entity Attestation Token in any of its forms: CWT, JWT or bundle, with all its submodules. A bad token
 * gives findings; only a key or a profile that cannot be read throws, an `InputError`.
 */
export function verifyEat(bytes: Uint8Array, options: EatOptions = {}): EatVerification {
  const { token, walker, rules, aspects } = judgeEat(bytes, options);
  const { edition, unchecked, schema } = walker;
  const result = conclude(rules, { kind: "eat", edition, aspects, unchecked, decoded: tokenJson(token, schema) });
  return { ...result, aspects, claims: innermost(token).claims };
}

export function judgeEat(
  bytes: Uint8Array,
  options: EatOptions,
): { token: Token; walker: Walker; rules: Rules; aspects: Aspects } {
  const { edition, signature = true, nonce } = options;
  if (edition && !EDITIONS.includes(edition)) {
    throw new InputError(`The edition must be one of ${EDITIONS.join(", ")}.`);
  }
  const given = options.profile;
  const profile = given === "constrained" ? CONSTRAINED : given instanceof Uint8Array ? readProfile(given) : given;
  const rules = new Rules(requirements);
  const walker = new Walker({ ...options, signature, trust: new Trust(options) });
  const token = walker.top(bytes, { rules, path: "", depth: 0, nested: false });
  if (token.kind === "claims-set") walker.leave(token.scope, "This is a bare claims set, which has no signature.");
  if (profile) judgeProfile(token, profile, walker.edition);
  judgeStatedProfiles(token, walker.edition, profile === CONSTRAINED);
  if (signature) judgeTimes(token, walker);
  const core = innermost(token);
  if (!signature && !core.payload && (nonce !== undefined || profile)) {
    walker.unchecked.push("The claims cannot be read, so they are held to no nonce or profile.");
  }
  if (nonce !== undefined && core.payload) {
    const place = claimItem(core.payload, "eat_nonce", walker.edition) ?? core.payload;
    const stale = ![core.claims.eat_nonce ?? []].flat().some((seen) => isNonce(seen, nonce));
    report(core.claimsScope!, "eat/9.3/expected-nonce", stale, place, "The token does not have the expected nonce.");
  }
  return { token, walker, rules, aspects: withFindings(aspectsOf(token, nonce !== undefined), rules.findings) };
}

/** Each token that names the constrained device profile, apart from the outermost where that has been judged. */
export function judgeStatedProfiles(token: Token, edition: Edition, judged: boolean = false): void {
  const core = innermost(token);
  const own = token.kind !== "digest" && (token.kind !== "claims-set" || !token.scope.nested);
  if (own && !judged && isConstrained(core.claims.eat_profile)) judgeProfile(token, CONSTRAINED, edition);
  for (const part of core.submodules.values()) judgeStatedProfiles(part, edition);
}

/** The periods of validity of the tokens that are protected. */
export function judgeTimes(token: Token, { edition, options }: Walker): void {
  const now = options.trust.time / 1000;
  for (const { kind, claims: { exp = Infinity, nbf = -Infinity }, payload, claimsScope } of everyToken(token)) {
    if (!payload || kind === "claims-set") continue;
    const [claim, message] = now >= exp ? ["exp", "has expired"] as const : ["nbf", "is not yet valid"] as const;
    const place = claimItem(payload, claim, edition);
    report(step(claimsScope!, claim), "eat/4/validity-period", now >= exp || now < nbf, place, `The token ${message}.`);
  }
}

export function aspectsOf(token: Token, nonceChecked: boolean): Aspects {
  const states = [...everyToken(token)].filter(({ kind }) => kind !== "digest")
    .map(({ protection, unverified }) => unverified ? "not checked" : protection);
  const read = innermost(token).payload !== undefined;
  const unread = layersOf(token).every(({ protection }) => !protection);
  const signature = token.kind === "claims-set"
    ? "none"
    : unread || states.includes("not checked")
    ? "not checked"
    : "good";
  return {
    encoding: "good",
    signature: states.includes("bad") ? "bad" : signature,
    claims: read ? "good" : "not checked",
    freshness: read && nonceChecked ? "good" : "not checked",
    // EAT sets no policy for appraisal. Only a certificate path can make this bad.
    trust: "not checked",
  };
}

function isNonce(seen: Uint8Array | string, expected: Uint8Array | string): boolean {
  const bytes = typeof expected === "string" ? unlessRefused(() => fromHex(expected)) : expected;
  if (typeof seen !== "string") return bytes !== undefined && equal(seen, bytes);
  return seen === expected || (bytes !== undefined && (seen === base64url(bytes) || equal(utf8(seen), bytes)));
}
