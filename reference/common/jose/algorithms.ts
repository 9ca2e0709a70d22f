/** The signature and MAC algorithms of RFC 7518 and RFC 8037. */
import { equal } from "../bytes.ts";
import { hmac } from "../crypto/hash.ts";
import { describeKey, type Key } from "../crypto/key.ts";
import { fitsScheme, type SchemeName, SCHEMES, sign, usualScheme, verify } from "../crypto/signature.ts";
import { InputError } from "../errors.ts";

const MACS = { HS256: "sha256", HS384: "sha384", HS512: "sha512" } as const;
const CURVES: Readonly<Record<string, string>> = { ES256: "P-256", ES384: "P-384", ES512: "P-521" };

export type JwsAlgorithm = SchemeName | keyof typeof MACS;

export function isJwsAlgorithm(name: unknown): name is JwsAlgorithm {
  return typeof name === "string" && (Object.hasOwn(SCHEMES, name) || isMac(name));
}

export function usualAlgorithm(key: Key): JwsAlgorithm {
  return isJwsAlgorithm(key.alg) ? key.alg : key.type === "symmetric" ? "HS256" : usualScheme(key);
}

/** The key decides what may be done with it, so a token cannot turn a public key into a MAC's secret. */
export function fitsAlgorithm(key: Key, alg: JwsAlgorithm): boolean {
  if (typeof key.alg === "string" && key.alg !== alg) return false;
  if (isMac(alg)) return key.type === "symmetric";
  return fitsScheme(key, SCHEMES[alg]) && (key.type !== "ec" || key.curve === CURVES[alg]);
}

export function signWith(key: Key, alg: JwsAlgorithm, input: Uint8Array): Uint8Array {
  if (!isMac(alg)) return sign(key, SCHEMES[alg], input);
  if (key.type !== "symmetric") throw new InputError(`${alg} needs a symmetric key, not ${describeKey(key)}.`);
  return hmac(MACS[alg], key.k, input);
}

export function verifyWith(key: Key, alg: JwsAlgorithm, input: Uint8Array, signature: Uint8Array): boolean {
  if (!fitsAlgorithm(key, alg)) return false;
  return isMac(alg) ? equal(signWith(key, alg, input), signature) : verify(key, SCHEMES[alg], input, signature);
}

function isMac(name: string): name is keyof typeof MACS {
  return Object.hasOwn(MACS, name);
}
