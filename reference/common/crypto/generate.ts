import defer * as node from "node:crypto";
import { type Random, systemRandom } from "../random.ts";
import { EC_CURVES, type EcCurve, isEcCurve, isOkpCurve, OKP_CURVES, type OkpCurve } from "./curves.ts";
import { plain } from "./hash.ts";
import { type AsymmetricKey, type EcKey, keyFromSecret, type OkpKey, type RsaKey } from "./key.ts";
import { keyFromPkcs8 } from "./key_der.ts";
import { rsaTestKey } from "./rsa_test_keys.ts";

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

export type KeyKind = EcCurve | OkpCurve | `RSA-${number}`;

const secretRsaKeys = new Map<string, RsaKey>();

/**
 * A key for a simulator or a test. On a curve it comes from `random`. For RSA it is `rsaTestKey` of the label, but with
 * the system's generator, as against a real device, it is a secret one that is made once in a process.
 */
export function testKey(kind: KeyKind, random: Random, rsaLabel: string = "a"): AsymmetricKey {
  if (isEcCurve(kind) || isOkpCurve(kind)) return generateKey(kind, random);
  const bits = Number(kind.slice("RSA-".length));
  if (random !== systemRandom) return rsaTestKey(bits, rsaLabel);
  return secretRsaKeys.getOrInsertComputed(`${bits} ${rsaLabel}`, () => generateRsaKey(bits));
}
