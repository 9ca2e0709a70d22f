/** Parcels (7 to 15): EAT's tokens, with the further forms that GlobalPlatform allows. */
import type { Item } from "../common/cbor/item.ts";
import { judgeReading } from "../common/cbor/judge.ts";
import { readCbor, readEmbedded } from "../common/cbor/read.ts";
import type { Reading } from "../common/cbor/reading.ts";
import type { Checker } from "../common/schema/check.ts";
import type { Schema } from "../common/schema/schema.ts";
import { DEPENDENCY_RULES } from "../eat/relations.ts";
import { emptyToken, everyToken, innermost, layersOf, type Scope, type Token } from "../eat/token.ts";
import { Walker, type WalkOptions } from "../eat/walker.ts";
import { eatEdition, type Edition } from "./editions.ts";
import { type ClaimKeys, type Claims, claimsSchema } from "./claims.ts";
import { SPEC } from "./definitions.ts";
import { judgePart } from "./judge_parts.ts";
import type { GpId } from "./requirements.ts";

/** Where the text has a rule of its own for what EAT's rule says. */
const RENAMED = new Map<string, GpId>([
  ["eat/3/token", `${SPEC}/3.15/parcel`],
  ["eat/D/cwt-tag", `${SPEC}/14/cwt-tag`],
  ["eat/4.2.18/kind", `${SPEC}/7.2/submods`],
  ...DEPENDENCY_RULES.map((id) => [id, `${SPEC}/6.4/dependencies`] as const),
]);

export function scopeFor(rules: Checker<string>, path: string): Scope {
  const renamed: Checker<string> = {
    broken: (id, condition, explanation) => rules.broken(RENAMED.get(id) ?? id, condition, explanation),
    levelOf: (id) => rules.levelOf(RENAMED.get(id) ?? id),
  };
  return { rules: renamed, path, depth: 0, nested: false };
}

export class ParcelWalker extends Walker {
  readonly #schema: Schema<Claims>;

  constructor(options: Omit<WalkOptions, "edition">, readonly keys: ClaimKeys, readonly gpEdition: Edition) {
    super({ ...options, edition: eatEdition(gpEdition) });
    this.#schema = claimsSchema(keys, gpEdition);
  }

  override get schema(): Schema<Claims, never> {
    return this.#schema as Schema<Claims, never>;
  }

  /** The text gives a parcel no CDDL, so it may stand as it is or inside a byte string. */
  parcel(holder: Item, scope: Scope): Token {
    const item = holder.type === "bytes" ? judgeReading(readEmbedded(holder), scope.rules, {}, scope.path) : holder;
    const token = item ? this.token(item, scope) : emptyToken("unknown", scope, holder);
    for (const part of everyToken(token)) judgePart(part, this);
    return token;
  }

  /** 11.3.1 wraps the claims in a byte string, and the examples do not. */
  protected override plaintext(bytes: Uint8Array): Reading {
    const reading = readCbor(bytes);
    return reading.item?.type === "bytes" && reading.item.length === bytes.length
      ? readEmbedded(reading.item)
      : reading;
  }

  protected override submodulesOf(submods: Item | undefined): [string, Item][] {
    return submods?.type === "array" ? submods.value.map((item, i) => [String(i), item]) : super.submodulesOf(submods);
  }

  protected override submodule(name: string, item: Item, scope: Scope): Token {
    const bare = item.type === "tag" || (item.type === "array" && item.format === "cbor" && item.value.length !== 2);
    return bare ? this.token(item, { ...scope, bundle: undefined }) : super.submodule(name, item, scope);
  }
}

/** The layers of a parcel, outermost first, through each claims set that only wraps a token (13). */
export function endorsementsOf(token: Token): Token[] {
  const { payload, submodules } = innermost(token);
  const [only] = submodules.values();
  const wraps = payload?.value.length === 1 && submodules.size === 1 && (only.kind === "cwt" || only.kind === "bundle");
  return [...layersOf(token), ...wraps ? endorsementsOf(only) : []];
}

/** The layer that holds a parcel's claims. */
export function coreOf(token: Token): Token & { claims: Claims } {
  return endorsementsOf(token).at(-1) as Token & { claims: Claims };
}

/** The verdict of 10.4, 11.4 and 12.4; none for an unendorsed claims set. */
export function verdictOf(token: Token): "VALID" | "INVALID" | "UNVERIFIED" | undefined {
  const layers = endorsementsOf(token).filter(({ kind }) => kind === "cwt" || kind === "jwt");
  if (layers.some(({ protection }) => protection === "bad")) return "INVALID";
  if (layers.length === 0) return undefined;
  return layers.every(({ protection, unverified }) => protection === "good" && !unverified) ? "VALID" : "UNVERIFIED";
}
