/** What GlobalPlatform asks of each token and claims set in a parcel, beyond EAT's rules and the claims' types. */
import { hex } from "../common/bytes.ts";
import { type Item, lookUp } from "../common/cbor/item.ts";
import { algorithmById } from "../common/cose/algorithms.ts";
import { algOf, type CoseMessage, header, HEADERS, purposeOf, typeOfTag } from "../common/cose/message.ts";
import { claimsSetsOf, report as reportEat, type Scope, type Token } from "../eat/token.ts";
import { CWT_TAG } from "../eat/walker.ts";
import { type Claims, straySubclaims } from "./claims.ts";
import { RATINGS, SPEC } from "./definitions.ts";
import type { ParcelWalker } from "./parcel.ts";
import type { GpId } from "./requirements.ts";

export const report = reportEat<GpId>;

const DIRECT = -6;
/** An ephemeral key, a static key or its id, and a salt (RFC 9053): only a key that is agreed or derived has them. */
const DERIVATION_HEADERS = [-1, -2, -3, -20];

const FORM_RULES = {
  signature: { short: `${SPEC}/10.3.2/sign1`, long: `${SPEC}/10.3.2/sign` },
  cipher: { short: `${SPEC}/11.3.2/encrypt0`, long: `${SPEC}/11.3.2/encrypt` },
  mac: { short: `${SPEC}/12.3.2/mac0`, long: `${SPEC}/12.3.2/mac` },
} as const;

export function judgePart(token: Token, { keys, gpEdition }: ParcelWalker): void {
  const { kind, item, message, payload, scope, claimsScope } = token;
  const json = kind === "jwt" || (kind === "bundle" && item?.format === "json");
  report(scope, `${SPEC}/16.5/no-json`, json, item ?? { offset: 0, length: 0 }, "This part is in JSON.");
  if (message) judgeForm(message, scope);
  else if (kind === "cwt") judgeUnreadForm(item!, scope);
  if (!payload) return;
  const [stray] = straySubclaims(payload, keys, gpEdition);
  report(claimsScope!, `${SPEC}/7.1/in-place`, !!stray, stray, `The subclaim ${stray?.value} stands among the claims.`);
  judgeRoots(token.claims as Claims, lookUp(payload, keys.gp_tee_security_domains), claimsScope!);
  if (kind !== "claims-set" || !scope.nested) judgeRatings(token);
}

/** The short form where it will do, and the long one where it will not. */
function judgeForm(message: CoseMessage, scope: Scope): void {
  const { type, layers, array } = message;
  const { short, long } = FORM_RULES[purposeOf(type)];
  const signed = purposeOf(type) === "signature";
  const needless = layers.length === 1 && (signed || algOf(layers[0]) === DIRECT);
  report(scope, short, needless, array, signed ? "A COSE_Sign has one signature." : "The one recipient is direct.");
  const derived = !signed && layers.length === 0 &&
    (algorithmById(algOf(message))?.kind === "recipient" || DERIVATION_HEADERS.some((label) => header(message, label)));
  report(scope, long, derived, array, `The headers of a COSE_${type} say how its key is derived or wrapped.`);
  for (const layer of type === "Sign1" ? [message] : signed ? layers : []) {
    const named = header(layer, HEADERS.kid) ?? header(layer, HEADERS.x5chain);
    report(scope, `${SPEC}/10.3.2/key-id`, !named, layer.array, "The signature has no key id.");
  }
}

/** A list of signatures or recipients under the tag of the short form. */
function judgeUnreadForm(item: Item, scope: Scope): void {
  const tagged = item.type === "tag" && item.tag === CWT_TAG ? item.value : item;
  const type = typeOfTag(tagged);
  if (!type || !/[01]$/.test(type) || tagged.type !== "tag" || tagged.value.type !== "array") return;
  const last = tagged.value.value.at(-1);
  const message = `A COSE_${type} ends with a list of ${type === "Sign1" ? "signatures" : "recipients"}.`;
  report(scope, FORM_RULES[purposeOf(type)].long, last?.type === "array", last, message);
}

type Domains = Map<Uint8Array, { gp_tee_sd_privileges?: { isRootSD?: true } }>;

/** The list of roots may leave some out, so only the domains on it are known to be roots. */
function judgeRoots(claims: Claims, place: Item | undefined, scope: Scope): void {
  const roots = claims.gp_tee_root_security_domains as Uint8Array[] | undefined;
  const domains = claims.gp_tee_security_domains as Domains | undefined;
  if (!roots || !domains) return;
  const listed = new Set(roots.map((root) => hex(root)));
  for (const [id, { gp_tee_sd_privileges: privileges }] of domains) {
    const unmarked = !!privileges && !privileges.isRootSD && listed.has(hex(id));
    report(scope, `${SPEC}/6.7.19.4/is-root`, unmarked, place, "A root domain's privileges lack isRootSD.");
  }
}

function ratingOf(token: Token): number {
  return RATINGS[(token.claims as Claims).gp_security_rating ?? "unknown"];
}

/** A nested token answers for itself, and a rating of unknown sets no limit. */
function judgeRatings(token: Token): void {
  const limit = ratingOf(token);
  if (limit === RATINGS.unknown) return;
  for (const set of claimsSetsOf(token).drop(1)) {
    const message = `The submodule's rating, ${ratingOf(set)}, is above the service's, ${limit}.`;
    report(set.scope, `${SPEC}/7.2/rating`, ratingOf(set) > limit, set.item, message);
  }
}
