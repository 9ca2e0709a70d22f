/** Tokens as JWTs. */
import { fromBase64url, fromUtf8, utf8 } from "../common/bytes.ts";
import { judgeReading } from "../common/cbor/judge.ts";
import { fitsAlgorithm } from "../common/jose/algorithms.ts";
import { parseObject } from "../common/jose/json.ts";
import { readJws, signerOf, x5cOf } from "../common/jose/jws.ts";
import { readJson } from "../common/schema/json.ts";
import { emptyToken, heldIn, innermost, report, type Scope, step, type Token } from "./token.ts";
import type { Walker } from "./walker.ts";

export function readJwt(walker: Walker, text: string, scope: Scope): Token {
  const token = emptyToken("jwt", scope);
  const parts = text.split(".", 6);
  const spanOf = (index: number): { offset: number; length: number } => ({
    offset: parts.slice(0, index).reduce((sum, part) => sum + part.length + 1, 0),
    length: parts[index].length,
  });
  if (parts.length === 5) {
    token.header = parseObject(fromUtf8(fromBase64url(parts[0]) ?? new Uint8Array(0)) ?? "");
    token.protection = "not checked";
    if (!report(scope, "jws/4/header", !token.header, spanOf(0), "The header is no JSON object in base64url.")) {
      walker.unchecked.push("The token is a JWE, which Assay does not decrypt.");
    }
    return token;
  }
  if (report(scope, "jws/7/serialization", parts.length !== 3 || text.includes("{"), spanOf(0), "A JWT is compact.")) {
    return token;
  }
  const jws = readJws(text, scope.rules, { path: scope.path, offset: 0 });
  if (!jws) return token;
  const [{ alg, header }] = jws.signatures;
  Object.assign(token, { header, alg, protection: "not checked" });

  const inside = heldIn(scope, spanOf(1));
  if (String(header.cty).toUpperCase() === "JWT") {
    const inner = step(inside, "inner");
    if (walker.affords(inner, spanOf(1))) token.inner = readJwt(walker, fromUtf8(jws.payload) ?? "", inner);
  } else {
    const path = step(scope, "claims").path;
    const claims = judgeReading(readJson(jws.payload), inside.rules, { valid: "eat/7.1/one-encoding" }, path);
    if (claims) walker.fill(token, claims, inside);
  }
  report(scope, "eat/3/protected", header.alg === "none", spanOf(0), 'The algorithm is "none".');
  if (!alg) token.protection = "bad";
  if (!alg || !walker.options.signature) return token;

  const kid = typeof header.kid === "string" ? utf8(header.kid) : undefined;
  const hints = { kid, ueid: innermost(token).claims.ueid, chain: x5cOf(header) };
  const choice = walker.options.trust.keysFor(hints, scope.rules, { path: scope.path, offset: 0 });
  const key = signerOf(jws, choice.keys);
  if (choice.lacking) walker.leave(scope, choice.lacking);
  else if (!key) {
    const fits = choice.keys.some((key) => fitsAlgorithm(key, alg));
    const message = fits ? `The ${alg} signature does not verify with the given key.` : `${alg} does not suit the key.`;
    walker.refuse(token, choice, "jws/5.2/signature", spanOf(2), message);
  } else {
    token.protection = "good";
    const short = key.type === "symmetric" && 8 * key.k.length < Number(alg.slice(2));
    report(scope, "eat/6.3.6/long-hmac-key", short, spanOf(2), `The key is shorter than ${alg}'s hash.`);
  }
  return token;
}
