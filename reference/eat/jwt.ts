/** Tokens as JWTs. */
import { base64url, fromBase64url, fromUtf8, type Span, utf8 } from "../common/bytes.ts";
import { judgeReading } from "../common/cbor/judge.ts";
import { fitsAlgorithm } from "../common/jose/algorithms.ts";
import { parseObject } from "../common/jose/json.ts";
import { decryptJwe, isSupportedJwe, readJwe } from "../common/jose/jwe.ts";
import { readJws, signerOf, x5cOf } from "../common/jose/jws.ts";
import { readJson } from "../common/schema/json.ts";
import { keysFor, refuse } from "./protection.ts";
import { emptyToken, heldIn, innermost, report, type Scope, step, type Token } from "./token.ts";
import type { KeyChoice } from "./trust.ts";
import type { Walker } from "./walker.ts";

export function readJwt(walker: Walker, text: string, scope: Scope): Token {
  const token = emptyToken("jwt", scope);
  const parts = text.split(".", 6);
  const compact = (parts.length === 3 || parts.length === 5) && !text.includes("{");
  const message = "A JWT is three parts, or if encrypted five, joined by dots.";
  if (report(scope, "jws/7/serialization", !compact, spanOf(parts, 0), message)) return token;
  (parts.length === 3 ? readSigned : readEncrypted)(walker, token, parts);
  return token;
}

function readSigned(walker: Walker, token: Token, parts: string[]): void {
  const { scope } = token;
  const jws = readJws(parts.join("."), scope.rules, { path: scope.path, offset: 0 });
  if (!jws) return;
  const [{ alg, header }] = jws.signatures;
  Object.assign(token, { header, alg, protection: alg ? "not checked" : "bad" });
  readPayload(walker, token, jws.payload, spanOf(parts, 1));
  report(scope, "eat/3/protected", header.alg === "none", spanOf(parts, 0), 'The algorithm is "none".');
  if (!alg || !walker.options.signature) return;

  const choice = keysOf(walker, token);
  const key = signerOf(jws, choice.keys);
  if (choice.lacking) return walker.leave(scope, choice.lacking);
  if (!key) {
    const fits = choice.keys.some((key) => fitsAlgorithm(key, alg));
    const message = fits ? `The ${alg} signature does not verify with the given key.` : `${alg} does not suit the key.`;
    return refuse(walker, token, choice, {
      requirement: "jws/5.2/signature",
      item: spanOf(parts, 2),
      message,
      unsuited: !fits,
    });
  }
  token.protection = "good";
  const short = key.type === "symmetric" && 8 * key.k.length < Number(alg.slice(2));
  report(scope, "eat/6.3.6/long-hmac-key", short, spanOf(parts, 2), `The key is shorter than ${alg}'s hash.`);
}

function readEncrypted(walker: Walker, token: Token, parts: string[]): void {
  const { scope } = token;
  const decoded = parts.flatMap((part) => fromBase64url(part) ?? []);
  if (report(scope, "jws/2/base64url", decoded.length < 5, spanOf(parts, 0), "A part is not base64url.")) return;
  const header = token.header = parseObject(fromUtf8(decoded[0]) ?? "");
  if (report(scope, "jws/4/header", !header, spanOf(parts, 0), "The header is no JSON object.") || !header) return;
  Object.assign(token, { alg: typeof header.enc === "string" ? header.enc : undefined, protection: "not checked" });
  if (!isSupportedJwe(header) || !/^(dir|A...KW)$/.test(`${header.alg}`)) {
    return walker.leave(scope, "Assay decrypts a JWT only with a shared key, and with no compression or extension.");
  }

  const choice = keysOf(walker, token);
  if (choice.lacking) return walker.leave(scope, choice.lacking);
  const jwe = readJwe(decoded.map(base64url).join("."));
  const plaintext = typeof jwe === "string" ? undefined : decryptJwe(jwe, choice.keys)?.plaintext;
  if (!plaintext) {
    return refuse(walker, token, choice, {
      requirement: "eat/3/protected",
      item: spanOf(parts, 3),
      message: "It does not decrypt with the given key.",
      unsuited: choice.keys.every(({ type }) => type !== "symmetric"),
    });
  }
  token.protection = "good";
  readPayload(walker, token, plaintext, spanOf(parts, 3));
}

function readPayload(walker: Walker, token: Token, payload: Uint8Array, place: Span): void {
  const scope = heldIn(token.scope, place);
  if (String(token.header?.cty).toUpperCase() === "JWT") {
    const inner = { ...step(scope, "inner"), wrapped: true };
    if (walker.affords(inner, place)) token.inner = readJwt(walker, fromUtf8(payload) ?? "", inner);
    return;
  }
  const claims = judgeReading(
    readJson(payload),
    scope.rules,
    { valid: "eat/7.1/one-encoding" },
    step(scope, "claims").path,
  );
  if (claims) walker.fill(token, claims, scope);
}

function keysOf(walker: Walker, token: Token): KeyChoice {
  const { header = {}, scope } = token;
  const kid = typeof header.kid === "string" ? utf8(header.kid) : undefined;
  const hints = { kid, ueid: innermost(token).claims.ueid, chain: x5cOf(header) };
  return keysFor(walker, hints, scope, 0);
}

function spanOf(parts: string[], index: number): Span {
  return { offset: parts.slice(0, index).reduce((sum, part) => sum + part.length + 1, 0), length: parts[index].length };
}
