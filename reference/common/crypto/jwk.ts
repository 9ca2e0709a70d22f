/** JSON Web Keys (RFC 7517, 7518 and 8037). */
import { base64url, fromAnyBase64, fromUtf8, utf8 } from "../bytes.ts";
import { InputError } from "../errors.ts";
import { unlessRefused } from "./cipher.ts";
import { isEcCurve, isOkpCurve } from "./curves.ts";
import {
  ecPublicKey,
  type Key,
  keyFromPoint,
  keyFromSecret,
  RSA_PRIVATE_PARTS,
  rsaKey,
  type RsaPrivateParts,
  sameKey,
  symmetricKey,
} from "./key.ts";

export type Jwk = Record<string, string>;

const KEY_TYPES = { ec: "EC", okp: "OKP", rsa: "RSA", symmetric: "oct" } as const;

/** With the private parts, if the key has them. */
export function toJwk(key: Key): Jwk {
  const jwk: Jwk = { kty: KEY_TYPES[key.type] };
  if ("curve" in key) jwk.crv = key.curve;
  for (const [name, value] of Object.entries({ ...key, ...(key.type === "rsa" && key.private) })) {
    if (value instanceof Uint8Array) jwk[name] = (name === "kid" ? fromUtf8(value) : undefined) ?? base64url(value);
  }
  if (typeof key.alg === "string") jwk.alg = key.alg;
  return jwk;
}

export function keyFromJwk(jwk: unknown): Key | undefined {
  return unlessRefused(() => readJwk(jwk));
}

/** Throws an `InputError` that says what is wrong. */
export function readJwk(value: unknown): Key {
  if (typeof value !== "object" || value === null) throw new InputError("A JWK must be a JSON object.");
  const jwk = value as Record<string, unknown>;
  return {
    ...readNumbers(jwk),
    ...(typeof jwk.kid === "string" && { kid: utf8(jwk.kid) }),
    ...(typeof jwk.alg === "string" && { alg: jwk.alg }),
  };
}

function readNumbers(jwk: Record<string, unknown>): Key {
  const { kty, crv } = jwk;
  const member = (name: string): Uint8Array => {
    const text = jwk[name];
    const bytes = typeof text === "string" &&
      fromAnyBase64(text);
    if (!bytes || bytes.length === 0) throw new InputError(`The JWK needs "${name}", as base64url text.`);
    return bytes;
  };
  if (kty === "oct") return symmetricKey(member("k"));
  if (kty === "RSA") {
    const secret = "d" in jwk ? Object.fromEntries(RSA_PRIVATE_PARTS.map((part) => [part, member(part)])) : undefined;
    const key = rsaKey(member("n"), member("e"), secret as RsaPrivateParts | undefined);
    if (!key) throw new InputError('The JWK\'s "n" and "e" are not those of an RSA key of a supported size.');
    return key;
  }
  if (kty !== "EC" && kty !== "OKP") throw new InputError('The JWK needs "kty": "EC", "OKP", "RSA" or "oct".');
  if (!(kty === "EC" && isEcCurve(crv)) && !(kty === "OKP" && isOkpCurve(crv))) {
    throw new InputError(`The JWK's curve, ${JSON.stringify(crv)}, is not supported for "kty": "${kty}".`);
  }
  const key = isEcCurve(crv) ? ecPublicKey(crv, member("x"), member("y")) : keyFromPoint(crv, member("x"));
  if (!key) throw new InputError(`The JWK's public key is not a point on ${crv}.`);
  if (!("d" in jwk)) return key;
  const pair = keyFromSecret(crv, member("d"));
  if (!pair || !sameKey(pair, key)) throw new InputError('The JWK\'s "d" does not belong to its public key.');
  return pair;
}
