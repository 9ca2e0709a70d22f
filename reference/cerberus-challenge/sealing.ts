/** Sealed messages (6.53). The text leaves their keys to another document; these are the open firmware's. */
import { concat, equal, utf8 } from "../common/bytes.ts";
import * as crypto from "../common/crypto/mod.ts";
import type { Random } from "../common/random.ts";
import { PMR_COUNT, type RequestOf, SEALING_BYTES } from "./messages.ts";
import { kdf } from "./session.ts";

export type Sealed = RequestOf<"unseal">;

export const SeedType = { rsa: 0, ecdh: 1 } as const;
export const RSA_PADDINGS = ["pkcs1", "oaep-sha1", "oaep-sha256"] as const;
/** The low byte of the unsealing status. */
export const UnsealStatus = { done: 0, running: 1, failed: 2, none: 4 } as const;

export interface SealOptions {
  /** The value that each register must have. A gap is ignored. */
  registers?: readonly (Uint8Array | undefined)[];
  /** With an ECC key, 1 hashes the shared secret. With RSA, it is the index of the padding. */
  parameters?: number;
}

/** A message that only the holder of `recipient` can unseal, and the key that it will give. */
export function seal(
  recipient: crypto.EcKey | crypto.RsaKey,
  random: Random,
  { registers = [], parameters = 0 }: SealOptions = {},
): { sealed: Sealed; key: Uint8Array } {
  let secret = random.bytes(32);
  let seed: Uint8Array;
  if (recipient.type === "rsa") seed = crypto.rsaEncrypt(recipient, RSA_PADDINGS[parameters], secret);
  else {
    const ephemeral = crypto.generateKey(recipient.curve, random);
    seed = crypto.toSpki(ephemeral);
    secret = processed(crypto.ecdh(ephemeral, recipient)!, parameters);
  }
  const sealing = concat(...Array.from({ length: PMR_COUNT }, (_, index) => widened(registers[index])));
  const ciphertext = random.bytes(16);
  const types = recipient.type === "rsa" ? SeedType.rsa : SeedType.ecdh;
  const hmac = sealingMac(secret, { ciphertext, sealing });
  return { sealed: { types, parameters, seed, ciphertext, hmac, sealing }, key: encryptionKey(secret) };
}

/** The secret in a message's seed, as `key` reads it. */
export function openSeed({ types, parameters, seed }: Sealed, key: crypto.Key): Uint8Array | undefined {
  if (types === SeedType.rsa && key.type === "rsa" && parameters < RSA_PADDINGS.length) {
    return crypto.rsaDecrypt(key, RSA_PADDINGS[parameters], seed);
  }
  const peer = types === SeedType.ecdh && parameters <= 1 ? crypto.keyFromSpki(seed) : undefined;
  const shared = peer && crypto.ecdh(key, peer);
  return shared && processed(shared, parameters);
}

export function sealingMac(
  secret: Uint8Array,
  { ciphertext, sealing }: Pick<Sealed, "ciphertext" | "sealing">,
): Uint8Array {
  return crypto.hmac("sha256", kdf(secret, utf8("signing key")), ciphertext, sealing);
}

export function encryptionKey(secret: Uint8Array): Uint8Array {
  return kdf(secret, utf8("encryption key"));
}

/** What each register must be, at the full width of the field. Undefined where it is ignored. */
export function policyOf({ sealing }: Sealed): (Uint8Array | undefined)[] {
  return Array.from({ length: PMR_COUNT }, (_, index) => {
    const wanted = sealing.subarray(index * SEALING_BYTES, (index + 1) * SEALING_BYTES);
    return wanted.some(Boolean) ? wanted : undefined;
  });
}

export function satisfies(value: Uint8Array, wanted: Uint8Array | undefined): boolean {
  return !wanted || equal(widened(value), wanted);
}

function widened(value: Uint8Array = new Uint8Array(0)): Uint8Array {
  return concat(new Uint8Array(Math.max(0, SEALING_BYTES - value.length)), value);
}

function processed(shared: Uint8Array, parameters: number): Uint8Array {
  return parameters & 1 ? crypto.sha256(shared) : shared;
}
