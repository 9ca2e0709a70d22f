import type { Span } from "../common/bytes.ts";
import type { Item } from "../common/cbor/item.ts";
import type { CoseMessage } from "../common/cose/message.ts";
import type { JsonObject } from "../common/jose/json.ts";
import type { Checker } from "../common/schema/check.ts";
import type { Claims } from "./claims.ts";
import type { Id } from "./requirements.ts";

/** A token or a submodule, as far as it could be read. */
export interface Token {
  kind: "cwt" | "jwt" | "bundle" | "claims-set" | "digest" | "unknown";
  /** Where it stands, for findings about it. */
  scope: Scope;
  /** The whole of it, unless it is a JWT. */
  item?: Item;
  message?: CoseMessage;
  /** Of a JWT. */
  header?: JsonObject;
  /** The name of the algorithm that protects it. */
  alg?: string;
  protection?: "good" | "bad" | "not checked";
  /** Signatures beside the good one that no given key verifies. */
  unverified?: number;
  /** Its claims set, as it was received. */
  payload?: Item<"map">;
  /** Where that stands. */
  claimsScope?: Scope;
  /** The claims that are sound. */
  claims: Claims;
  submodules: Map<string, Token>;
  /** The token inside a further layer of protection, a bundle's main token, or a digest's detached claims set. */
  inner?: Token;
}

export interface Scope {
  rules: Checker<string>;
  path: string;
  /** Tokens and submodules around it. */
  depth: number;
  /** Whether it is in a submodule, whose keys may be others than those that the user gave. */
  nested: boolean;
  /** Whether it is inside a further layer of protection. */
  wrapped?: boolean;
  /** The bundle whose digests it may hold. */
  bundle?: Bundle;
}

export interface Bundle {
  scope: Scope;
  /** Each set, with the string that wraps it, and whether a digest has claimed it. */
  detached: Map<string, { bytes: Uint8Array; holder: Item; claimed?: boolean }>;
  digests: number;
}

export function emptyToken(kind: Token["kind"], scope: Scope, item?: Item): Token {
  return { kind, scope, item, claims: {}, submodules: new Map() };
}

/** The token that holds the claims, inside any bundle and further layers of protection. */
export function innermost(token: Token): Token {
  return token.inner ? innermost(token.inner) : token;
}

/** A token with its further layers, outermost first. */
export function layersOf(token: Token): Token[] {
  return token.inner ? [token, ...layersOf(token.inner)] : [token];
}

/** A token and all that is inside it. */
export function* everyToken(token: Token): Generator<Token> {
  yield token;
  for (const part of token.inner ? [token.inner] : token.submodules.values()) yield* everyToken(part);
}

/** A token's own claims set and those that its protection covers directly, which leaves out nested tokens. */
export function* claimsSetsOf(token: Token): Generator<Token> {
  yield token;
  for (const part of token.submodules.values()) {
    const set = part.kind === "digest" ? part.inner : part;
    if (set?.kind === "claims-set") yield* claimsSetsOf(set);
  }
}

export function step(scope: Scope, name: string): Scope {
  return { ...scope, path: scope.path ? `${scope.path}.${name}` : name, depth: scope.depth + 1 };
}

/** For bytes that were decoded or decrypted, whose offsets are not the file's: findings point at what held them. */
export function heldIn(scope: Scope, { offset, length }: Span): Scope {
  const rules: Checker<string> = {
    levelOf: (id) => scope.rules.levelOf(id),
    broken: (id, condition, explanation) =>
      scope.rules.broken(id, condition, () => {
        const given = typeof explanation === "function" ? explanation() : explanation;
        return { ...typeof given === "string" ? { message: given } : given, offset, length };
      }),
  };
  return { ...scope, rules };
}

/** Reports at a place, and says whether the rule is broken. */
export function report<Own extends string = never>(
  scope: Scope,
  id: Id | NoInfer<Own>,
  broken: boolean,
  place: Span | undefined,
  message: string,
): boolean {
  return scope.rules.broken(id, broken, { message, path: scope.path, offset: place?.offset, length: place?.length });
}
