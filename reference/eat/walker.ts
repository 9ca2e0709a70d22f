/** Follows a token through its protection, submodules and bundles, and judges each part. */
import { fromUtf8, type Span } from "../common/bytes.ts";
import { type Item, nounFor } from "../common/cbor/item.ts";
import { type Encoding, judgeReading } from "../common/cbor/judge.ts";
import { quote } from "../common/cbor/print.ts";
import { readCbor, readEmbedded } from "../common/cbor/read.ts";
import type { Reading } from "../common/cbor/reading.ts";
import { algorithmById } from "../common/cose/algorithms.ts";
import { algOf, purposeOf, typeOfTag } from "../common/cose/message.ts";
import type { OpenOptions } from "../common/cose/open.ts";
import { readCose } from "../common/cose/read.ts";
import { readJson } from "../common/schema/json.ts";
import type { Schema } from "../common/schema/schema.ts";
import { readBundle, readDigest } from "./bundle.ts";
import { binary, claimItem, type Claims, claimsSchema, INTENDED_USES } from "./claims.ts";
import { readJwt } from "./jwt.ts";
import { CONSTRAINED } from "./profile.ts";
import { openCwt } from "./protection.ts";
import { checkDependencies, checkLabels, checkUeids, type Report } from "./relations.ts";
import type { Edition } from "./editions.ts";
import type { Id } from "./requirements.ts";
import { emptyToken, heldIn, report, type Scope, step, type Token } from "./token.ts";
import type { Trust } from "./trust.ts";

export const CWT_TAG = 61;
export const UNPROTECTED_TAG = 601;
export const BUNDLE_TAG = 602;
const SELF_DESCRIBED_TAG = 55799;

/** Submodules, bundles and layers of protection inside one another. */
const MAX_DEPTH = 32;
/** Of those, in all. */
const MAX_PARTS = 4096;

const CLAIMS_ENCODING: Encoding<Id> = { valid: "eat/7.1/one-encoding" };

export interface WalkOptions extends Pick<OpenOptions, "externalAad"> {
  trust: Trust;
  /** False checks no signature or MAC. What the keys decrypt is still read. */
  signature: boolean;
  /** Detected when absent. */
  edition?: Edition;
  /** Also judges what binds only the maker of a token. */
  attester?: boolean;
}

/** A specification that profiles EAT overrides the forms that it changes. */
export class Walker {
  edition: Edition;
  /** Why protection could not be checked. */
  readonly unchecked: string[] = [];
  #parts = 0;

  constructor(readonly options: WalkOptions) {
    this.edition = options.edition ?? "draft-27";
  }

  get schema(): Schema<Claims, Id> {
    return claimsSchema(this.edition);
  }

  /** A whole token in any form, or a bare claims set. */
  top(bytes: Uint8Array, scope: Scope): Token {
    const start = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0;
    const text = bytes[start] < 0x80 ? fromUtf8(bytes.subarray(start))?.trim() : undefined;
    if (text && /^[\w=-]+\./.test(text)) return readJwt(this, text, scope);
    // A byte order mark becomes white space, which keeps the offsets.
    const reading = text && /^[[{]/.test(text)
      ? readJson(start > 0 ? bytes.slice().fill(0x20, 0, start) : bytes)
      : readCbor(bytes);
    const item = judgeReading(reading, scope.rules, {}, scope.path);
    return item ? this.token(item, scope) : emptyToken("unknown", scope, reading.partial);
  }

  token(item: Item, scope: Scope): Token {
    if (item.type === "tag" && item.tag === SELF_DESCRIBED_TAG) return this.token(item.value, scope);
    const body = item.type === "tag" && (item.tag === UNPROTECTED_TAG || item.tag === BUNDLE_TAG) ? item.value : item;
    if (item.tag === UNPROTECTED_TAG || item.type === "map") return this.claimsSet(body, scope);
    const pair = body.type === "array" && (body.value.length === 2 || body.format === "json");
    if (item.tag === BUNDLE_TAG || pair) return readBundle(this, body, scope);
    if (item.tag === CWT_TAG || typeOfTag(item) || item.type === "array") return this.cwt(item, scope);
    report(scope, "eat/3/token", true, item, `This is ${nounFor(item)}, and no token.`);
    return emptyToken("unknown", scope, item);
  }

  cwt(item: Item, scope: Scope): Token {
    const token = emptyToken("cwt", scope, item);
    const body = item.type === "tag" && item.tag === CWT_TAG ? item.value : item;
    if (body !== item) report(scope, "eat/D/cwt-tag", !typeOfTag(body), body, "No COSE tag follows tag 61.");
    const message = token.message = readCose(body, scope.rules, { path: scope.path });
    if (!message) return token;
    token.protection = "not checked";
    token.alg = algorithmById(algOf(message.type === "Sign" ? message.layers[0] : message))?.name;
    const { content } = message;
    if (report(scope, "eat/3/token", !content, message.array, "The content is detached.") || !content) return token;

    const encrypted = purposeOf(message.type) === "cipher";
    if (!encrypted) this.#payload(token, readEmbedded(content), content.indefinite ? heldIn(scope, content) : scope);
    if (!encrypted && !this.options.signature) return token;
    const plaintext = openCwt(this, token, message);
    if (encrypted && plaintext) this.#payload(token, this.plaintext(plaintext), heldIn(scope, content));
    return token;
  }

  leave(scope: Scope, why: string): void {
    if (this.options.signature) this.unchecked.push(scope.path ? `${scope.path}: ${why}` : why);
  }

  protected plaintext(bytes: Uint8Array): Reading {
    return readCbor(bytes);
  }

  #payload(token: Token, reading: Reading, scope: Scope): void {
    const item = judgeReading(reading, scope.rules, CLAIMS_ENCODING, step(scope, "claims").path);
    if (!item) return;
    if (item.tag !== CWT_TAG && !typeOfTag(item)) return this.fill(token, item, scope);
    const inner = { ...step(scope, "inner"), wrapped: true };
    if (this.affords(inner, item)) token.inner = this.cwt(item, inner);
  }

  claimsSet(item: Item, scope: Scope): Token {
    const token = emptyToken("claims-set", scope, item);
    this.fill(token, item, scope);
    return token;
  }

  /** Judges a claims set and its submodules, as those of `token`. */
  fill(token: Token, set: Item, outer: Scope): void {
    const scope = token.kind === "claims-set" && outer.path ? outer : { ...step(outer, "claims"), depth: outer.depth };
    if (!this.options.edition && showsRfc(set)) this.edition = "rfc9711";
    token.claims = this.schema.examine(set, scope.rules, { path: scope.path }).value ?? {};
    if (set.type !== "map") return;
    token.payload = set;
    token.claimsScope = scope;
    const at: Report = (id, broken, item, message, name) =>
      void report(name ? step(scope, name) : scope, id, broken, item, message);
    checkLabels(set, this.edition, at);
    checkDependencies(set, token.claims, this.edition, at);
    if (this.options.attester) checkUeids(set, token.claims, this.edition, at);
    for (const [name, item] of this.submodulesOf(claimItem(set, "submods", this.edition))) {
      const inside = step(scope, `submods.${/^[\w -]{1,80}$/.test(name) ? name : quote(name.slice(0, 80))}`);
      if (!this.affords(inside, item)) return;
      // A repeated name has its own finding, and the first counts.
      if (!token.submodules.has(name)) {
        token.submodules.set(name, this.submodule(name, item, { ...inside, nested: true }));
      }
    }
  }

  protected submodulesOf(submods: Item | undefined): [string, Item][] {
    if (submods?.type !== "map") return [];
    return submods.value.flatMap(({ key, value }): [string, Item][] => key.type === "text" ? [[key.value, value]] : []);
  }

  protected submodule(name: string, item: Item, scope: Scope): Token {
    if (item.type === "map") return this.claimsSet(item, scope);
    if (item.type === "array" && item.format === "cbor") return readDigest(this, name, item, scope);
    if (item.type === "array" && item.value.length === 2 && item.value[0].value === "DIGEST") {
      return readDigest(this, name, item.value[1], scope);
    }
    // A nested token's digests are for a bundle of its own.
    return this.nested(item, { ...scope, bundle: undefined }, "eat/4.2.18/kind");
  }

  /** A nested token, or a bundle's main token. `id` is broken where the item has the wrong type for one. */
  nested(item: Item, scope: Scope, id: Id): Token {
    if (item.type === "bytes") return this.#tagged(readEmbedded(item), item.indefinite ? heldIn(scope, item) : scope);
    if (item.type === "array" && item.format === "json") return this.#selected(item, scope);
    if (item.type === "text" && item.format === "cbor") {
      const inside = heldIn(scope, item);
      const selector = judgeReading(readJson(item.value), inside.rules, { valid: "eat/4.2.18/selector" }, scope.path);
      if (selector) return this.#selected(selector, inside);
    } else report(scope, id, true, item, `This is ${nounFor(item)}, which cannot stand here.`);
    return emptyToken("unknown", scope, item);
  }

  #tagged(reading: Reading, scope: Scope): Token {
    let item = judgeReading(reading, scope.rules, { valid: "eat/4.2.18/tagged" }, scope.path);
    if (!item) return emptyToken("unknown", scope);
    while (item.type === "tag" && item.tag === SELF_DESCRIBED_TAG) item = item.value;
    report(scope, "eat/4.2.18/tagged", item.type !== "tag", item, `The nested token is ${nounFor(item)}.`);
    report(scope, "eat/4.2.18/outer-tag", !!typeOfTag(item), item, `The nested token is a bare tag ${item.tag}.`);
    return this.token(item, scope);
  }

  #selected(selector: Item, scope: Scope): Token {
    const [type, value] = selector.type === "array" && selector.value.length === 2 ? selector.value : [];
    const wrong = (message: string, id: Id = "eat/4.2.18/selector"): Token => {
      report(scope, id, true, selector, message);
      return emptyToken("unknown", scope, selector);
    };
    if (type?.type !== "text") return wrong("A selector is an array of a type's name and a value.");
    if (type.value === "DIGEST") return wrong("A DIGEST selector cannot stand here.", "eat/4.2.18/no-digest-selector");
    if (type.value === "BUNDLE") return readBundle(this, value, scope);
    if (type.value !== "JWT" && type.value !== "CBOR") {
      this.unchecked.push(`${scope.path}: Assay does not know tokens of the type ${quote(type.value.slice(0, 40))}.`);
      return emptyToken("unknown", scope, selector);
    }
    if (value.type !== "text") return wrong(`The value of a ${type.value} selector is ${nounFor(value)}, not text.`);
    if (type.value === "JWT") return readJwt(this, value.value, heldIn(scope, value));
    const bytes = binary.rule("eat/4.2.18/selector").examine(value, scope.rules, { path: scope.path }).value;
    if (!(bytes instanceof Uint8Array)) return emptyToken("unknown", scope, selector);
    return this.#tagged(readCbor(bytes), heldIn(scope, value));
  }

  affords(scope: Scope, item: Span): boolean {
    const message = `The token has parts deeper than ${MAX_DEPTH}, or more than ${MAX_PARTS} in all.`;
    return !report(scope, "eat/4.2.18/limits", scope.depth > MAX_DEPTH || ++this.#parts > MAX_PARTS, item, message);
  }
}

/** RFC 9711 named the constrained device profile, and opened intuse to more values. */
function showsRfc(set: Item): boolean {
  if (claimItem(set, "eat_profile", "rfc9711")?.value === CONSTRAINED.id) return true;
  const use = claimItem(set, "intuse", "rfc9711");
  if (use?.type !== (set.format === "json" ? "text" : "int")) return false;
  return !Object.entries(INTENDED_USES).flat().includes(use.value as string);
}
