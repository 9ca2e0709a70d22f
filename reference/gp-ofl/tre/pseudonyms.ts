/** 10.2: pseudonyms of the serial and batch numbers, which only the chip's maker can resolve. */
import { concat, equal } from "../../common/bytes.ts";
import { aesEcbDecrypt, aesEcbEncrypt } from "../../common/crypto/cipher.ts";
import { uuidFromName } from "../../common/uuid.ts";

/** K_PN hides the batch number, and K_BN the serial number. */
export type PseudonymSecrets = Record<"partKey" | "batchKey" | "batch" | "serial", Uint8Array>;

const CATV = Uint8Array.of(0xaa, 0x55, 0xaa, 0x55);
export const IMMUTABLE_PREFIX: Uint8Array = new Uint8Array(4);
export const urnPrefix = (urn: string): Uint8Array => uuidFromName(urn).subarray(12);

export function pseudonym(key: Uint8Array, prefix: Uint8Array, number: Uint8Array): Uint8Array {
  return aesEcbEncrypt(key, concat(prefix, CATV, number));
}

/** Undefined where it was not made under this key. */
export function resolve(
  key: Uint8Array,
  pseudonym: Uint8Array,
): { prefix: Uint8Array; number: Uint8Array } | undefined {
  const plain = pseudonym.length === 16 ? aesEcbDecrypt(key, pseudonym) : undefined;
  return plain && equal(plain.subarray(4, 8), CATV)
    ? { prefix: plain.subarray(0, 4), number: plain.subarray(8) }
    : undefined;
}
