/** Keys are plain, immutable data. Back ends import each object once, so keep a key rather than rebuild it. */
import { concat, equal, toWidth, trimZeros } from "../bytes.ts";
import { unlessRefused } from "./cipher.ts";
import { EC_CURVES, type EcCurve, isEcCurve, isOnCurve, OKP_CURVES, type OkpCurve, uncompressed } from "./curves.ts";
import { nativeCurve } from "./libcrypto.ts";

interface Labels {
  /** A JWK's text id is held as its UTF-8. */
  readonly kid?: Uint8Array;
  /** The one algorithm that the key is for: a JOSE name or a COSE number. */
  readonly alg?: string | number;
}

/** Numbers are big-endian, at the full width of the curve. */
export interface EcKey extends Labels {
  readonly type: "ec";
  readonly curve: EcCurve;
  readonly x: Uint8Array;
  readonly y: Uint8Array;
  readonly d?: Uint8Array;
}

export interface OkpKey extends Labels {
  readonly type: "okp";
  readonly curve: OkpCurve;
  readonly x: Uint8Array;
  readonly d?: Uint8Array;
}

export const RSA_PRIVATE_PARTS = ["d", "p", "q", "dp", "dq", "qi"] as const;
export type RsaPrivateParts = Readonly<Record<typeof RSA_PRIVATE_PARTS[number], Uint8Array>>;

/** Numbers are big-endian, with no leading zeros. */
export interface RsaKey extends Labels {
  readonly type: "rsa";
  readonly n: Uint8Array;
  readonly e: Uint8Array;
  readonly private?: RsaPrivateParts;
}

export interface SymmetricKey extends Labels {
  readonly type: "symmetric";
  readonly k: Uint8Array;
}

export type AsymmetricKey = EcKey | OkpKey | RsaKey;
export type Key = AsymmetricKey | SymmetricKey;

/** Larger moduli are refused, because the time that one operation takes grows with the cube of the size. */
export const MAX_RSA_BITS = 16384;

/** Coordinates may lack leading zeros or have extra ones. Undefined unless the point is on the curve. */
export function ecPublicKey(curve: EcCurve, x: Uint8Array, y: Uint8Array): EcKey | undefined {
  const [fullX, fullY] = [x, y].map((coordinate) => toWidth(coordinate, EC_CURVES[curve].size));
  return fullX && fullY && isOnCurve(curve, fullX, fullY) ? { type: "ec", curve, x: fullX, y: fullY } : undefined;
}

/** From a SEC 1 point, compressed or not, or from the bytes of an Edwards or Montgomery key. */
export function keyFromPoint(curve: EcCurve, point: Uint8Array): EcKey | undefined;
export function keyFromPoint(curve: OkpCurve, point: Uint8Array): OkpKey | undefined;
export function keyFromPoint(curve: EcCurve | OkpCurve, point: Uint8Array): EcKey | OkpKey | undefined;
export function keyFromPoint(curve: EcCurve | OkpCurve, point: Uint8Array): EcKey | OkpKey | undefined {
  if (!isEcCurve(curve)) return point.length === OKP_CURVES[curve].size ? { type: "okp", curve, x: point } : undefined;
  const { size } = EC_CURVES[curve];
  const full = point[0] === 4 ? point : uncompressed(curve, point);
  if (full?.length !== 1 + 2 * size) return undefined;
  return ecPublicKey(curve, full.subarray(1, 1 + size), full.subarray(1 + size));
}

/** The key pair of a private scalar or seed. Undefined where that is out of range. */
export function keyFromSecret(curve: EcCurve, secret: Uint8Array): EcKey | undefined;
export function keyFromSecret(curve: OkpCurve, secret: Uint8Array): OkpKey | undefined;
export function keyFromSecret(curve: EcCurve | OkpCurve, secret: Uint8Array): EcKey | OkpKey | undefined;
export function keyFromSecret(curve: EcCurve | OkpCurve, secret: Uint8Array): EcKey | OkpKey | undefined {
  if (!isEcCurve(curve)) {
    const edwards = OKP_CURVES[curve].arithmetic();
    return unlessRefused(() => ({ type: "okp", curve, x: edwards.getPublicKey(secret), d: secret }));
  }
  const { size, arithmetic } = EC_CURVES[curve];
  const d = toWidth(secret, size);
  if (!d) return undefined;
  const maths = nativeCurve(curve) ?? arithmetic();
  const point = "multiply" in maths ? maths.multiply(d) : unlessRefused(() => maths.getPublicKey(d, false));
  return point && { type: "ec", curve, x: point.slice(1, 1 + size), y: point.slice(1 + size), d };
}

/** Undefined for numbers that can be no RSA key: an even one, an exponent of 1, or a size out of range. */
export function rsaKey(modulus: Uint8Array, exponent: Uint8Array, secret?: RsaPrivateParts): RsaKey | undefined {
  const [n, e] = [trimZeros(modulus), trimZeros(exponent)];
  if (n.length < 64 || n.length > MAX_RSA_BITS / 8 || e.length > 8) return undefined;
  if (!(n.at(-1)! & e.at(-1)! & 1) || (e.length === 1 && e[0] === 1)) return undefined;
  return { type: "rsa", n, e, ...(secret && { private: secret }) };
}

export function symmetricKey(k: Uint8Array): SymmetricKey {
  return { type: "symmetric", k };
}

/** The SEC 1 point, or the bytes of an Edwards or Montgomery key. */
export function pointOf(key: EcKey | OkpKey, form: "uncompressed" | "compressed" = "uncompressed"): Uint8Array {
  if (key.type === "okp") return key.x;
  return form === "compressed" ? concat([2 + (key.y.at(-1)! & 1)], key.x) : concat([4], key.x, key.y);
}

/** Whether the key holds a secret. */
export function isPrivate(key: Key): boolean {
  return key.type === "symmetric" || (key.type === "rsa" ? key.private : key.d) !== undefined;
}

export function publicKey<K extends AsymmetricKey>(key: K): K {
  if (!isPrivate(key)) return key;
  return Object.fromEntries(Object.entries(key).filter(([name]) => name !== "d" && name !== "private")) as K;
}

/** Whether the public parts agree; of symmetric keys, the secrets. */
export function sameKey(a: Key, b: Key): boolean {
  if (a.type === "symmetric") return b.type === "symmetric" && equal(a.k, b.k);
  if (a.type === "rsa") return b.type === "rsa" && equal(a.n, b.n) && equal(a.e, b.e);
  return b.type === a.type && a.curve === b.curve && equal(pointOf(a), pointOf(b));
}

export function keyBits(key: Key): number {
  if (key.type === "symmetric") return 8 * key.k.length;
  if (key.type === "rsa") return 8 * key.n.length - (Math.clz32(key.n[0]) - 24);
  return key.curve === "P-521" ? 521 : 8 * key.x.length;
}

/** Such as "P-256", "RSA 2048" or "symmetric 128". */
export function describeKey(key: Key): string {
  if (key.type === "ec" || key.type === "okp") return key.curve;
  return `${key.type === "rsa" ? "RSA" : "symmetric"} ${keyBits(key)}`;
}
