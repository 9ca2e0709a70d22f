/** The curves that Assay knows. The arithmetic is loaded when first used, which checking a P-256 signature never does. */
import type { ECDSA } from "@noble/curves/abstract/weierstrass.js";
import { concat, toBigInt } from "../bytes.ts";
import { unlessRefused } from "./cipher.ts";
import { nativeCurve } from "./libcrypto.ts";
import { noble } from "./noble.ts";

export type EcCurve =
  | "P-256"
  | "P-384"
  | "P-521"
  | "secp256k1"
  | "brainpoolP256r1"
  | "brainpoolP384r1"
  | "brainpoolP512r1"
  | "FRP256v1";

/** Curves whose keys are plain byte strings (RFC 8410). */
export type OkpCurve = "Ed25519" | "Ed448" | "X25519";

interface CurveFacts<Arithmetic> {
  oid: string;
  /** Bytes in a coordinate, and in a private key. */
  size: number;
  arithmetic(): Arithmetic;
}

export const EC_CURVES: Readonly<Record<EcCurve, CurveFacts<ECDSA>>> = {
  "P-256": { oid: "1.2.840.10045.3.1.7", size: 32, arithmetic: () => noble("curves/nist").p256 },
  "P-384": { oid: "1.3.132.0.34", size: 48, arithmetic: () => noble("curves/nist").p384 },
  "P-521": { oid: "1.3.132.0.35", size: 66, arithmetic: () => noble("curves/nist").p521 },
  secp256k1: { oid: "1.3.132.0.10", size: 32, arithmetic: () => noble("curves/secp256k1").secp256k1 },
  brainpoolP256r1: { oid: "1.3.36.3.3.2.8.1.1.7", size: 32, arithmetic: () => noble("curves/misc").brainpoolP256r1 },
  brainpoolP384r1: { oid: "1.3.36.3.3.2.8.1.1.11", size: 48, arithmetic: () => noble("curves/misc").brainpoolP384r1 },
  brainpoolP512r1: { oid: "1.3.36.3.3.2.8.1.1.13", size: 64, arithmetic: () => noble("curves/misc").brainpoolP512r1 },
  FRP256v1: { oid: "1.2.250.1.223.101.256.1", size: 32, arithmetic: () => frp256v1 ??= makeFrp256v1() },
};

export const OKP_CURVES: Readonly<Record<OkpCurve, CurveFacts<{ getPublicKey(secret: Uint8Array): Uint8Array }>>> = {
  Ed25519: { oid: "1.3.101.112", size: 32, arithmetic: () => noble("curves/ed25519").ed25519 },
  Ed448: { oid: "1.3.101.113", size: 57, arithmetic: () => noble("curves/ed448").ed448 },
  X25519: { oid: "1.3.101.110", size: 32, arithmetic: () => noble("curves/ed25519").x25519 },
};

export function isEcCurve(name: unknown): name is EcCurve {
  return typeof name === "string" && Object.hasOwn(EC_CURVES, name);
}

export function isOkpCurve(name: unknown): name is OkpCurve {
  return typeof name === "string" && Object.hasOwn(OKP_CURVES, name);
}

export function curveWithOid(oid: string): EcCurve | OkpCurve | undefined {
  const found = Object.entries({ ...EC_CURVES, ...OKP_CURVES }).find(([, facts]) => facts.oid === oid);
  return found?.[0] as EcCurve | OkpCurve | undefined;
}

const P256_PRIME = 2n ** 256n - 2n ** 224n + 2n ** 192n + 2n ** 96n - 1n;
const P256_B = 0x5ac635d8aa3a93e7b3ebbd55769886bc651d06b0cc53b0f63bce3c3e27d2604bn;

/** For coordinates at full width. */
export function isOnCurve(curve: EcCurve, x: Uint8Array, y: Uint8Array): boolean {
  if (curve !== "P-256") {
    const point = concat([4], x, y);
    return nativeCurve(curve)?.isPoint(point) ?? uncompressed(curve, point) !== undefined;
  }
  const [u, v] = [toBigInt(x), toBigInt(y)];
  return u < P256_PRIME && v < P256_PRIME && (u ** 3n - 3n * u + P256_B - v * v) % P256_PRIME === 0n;
}

/** From a SEC 1 point in either form. Undefined unless it is on the curve. */
export function uncompressed(curve: EcCurve, point: Uint8Array): Uint8Array | undefined {
  const { Point } = EC_CURVES[curve].arithmetic();
  return unlessRefused(() => Point.fromBytes(point).toBytes(false));
}

let frp256v1: ECDSA | undefined;

/** ANSSI's curve, from its published parameters. */
function makeFrp256v1(): ECDSA {
  const p = 0xf1fd178c0b3ad58f10126de8ce42435b3961adbcabc8ca6de8fcf353d86e9c03n;
  const { ecdsa, weierstrass } = noble("curves/abstract/weierstrass");
  const points = weierstrass({
    p,
    a: p - 3n,
    b: 0xee353fca5428a9300d4aba754a44c00fdfec0c9ae4b1a1803075ed967b7bb73fn,
    n: 0xf1fd178c0b3ad58f10126de8ce42435b53dc67e140d2bf941ffdd459c6d655e1n,
    h: 1n,
    Gx: 0xb6b3d4c356c139eb31183d4749d423958c27d2dcaf98b70164c97a2dd98f5cffn,
    Gy: 0x6142e0f7c8b204911f9271f0f3ecef8c2701c307e8e4c9e183115a1554062cfbn,
  });
  return ecdsa(points, noble("hashes/sha2").sha256);
}
