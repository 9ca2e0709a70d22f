import defer * as node from "node:crypto";
import type { Random } from "../random.ts";
import { EC_CURVES, type EcCurve, isEcCurve, OKP_CURVES, type OkpCurve } from "./curves.ts";
import { plain } from "./hash.ts";
import { type EcKey, keyFromSecret, type OkpKey, type RsaKey } from "./key.ts";
import { keyFromPkcs8 } from "./key_der.ts";

/** A key pair that `random` determines wholly. */
export function generateKey(curve: EcCurve, random: Random): EcKey;
export function generateKey(curve: OkpCurve, random: Random): OkpKey;
export function generateKey(curve: EcCurve | OkpCurve, random: Random): EcKey | OkpKey;
export function generateKey(curve: EcCurve | OkpCurve, random: Random): EcKey | OkpKey {
  while (true) {
    const secret = random.bytes(isEcCurve(curve) ? EC_CURVES[curve].size : OKP_CURVES[curve].size);
    if (curve === "P-521") secret[0] &= 1;
    const key = keyFromSecret(curve, secret);
    if (key) return key;
  }
}

/** From the system's generator, so no seed repeats it. It takes a tenth of a second or more. */
export function generateRsaKey(bits: number): RsaKey {
  const { privateKey } = node.generateKeyPairSync("rsa", { modulusLength: bits });
  return keyFromPkcs8(plain(privateKey.export({ type: "pkcs8", format: "der" }))) as RsaKey;
}

const rsaTestKeys = new Map<string, RsaKey>();

/**
 * The same key for the same size and label throughout one process, and another in the next process. Each new label
 * costs a generation, so families share the labels "a", "b", "c" and so on where any distinct keys will do.
 */
export function rsaTestKey(bits: number, label: string = "a"): RsaKey {
  return rsaTestKeys.getOrInsertComputed(`${bits} ${label}`, () => generateRsaKey(bits));
}
