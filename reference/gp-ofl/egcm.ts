/** 4.2 and Annex B: key derivation, key rotation and eGCM. */
import { bigEndian, concat, equal } from "../common/bytes.ts";
import { aesEcbEncrypt } from "../common/crypto/cipher.ts";
import { counterBlocks, sha256 } from "../common/crypto/hash.ts";
import { noble } from "../common/crypto/noble.ts";
import type { Readings } from "./readings.ts";
import { AES_256, type EncryptedBlock } from "./messages.ts";

const aes = noble("ciphers/aes").unsafe;

const BLOCK = 16;
/** What one key encrypts before it is rotated. */
const CHUNK = 16 * BLOCK;

export interface Triple {
  key: Uint8Array;
  iv: Uint8Array;
  eiv: Uint8Array;
}

/** X9.63 with SHA-256. */
export function kdf(secret: Uint8Array, sharedInfo: Uint8Array, length: number): Uint8Array {
  return counterBlocks(length, (counter) => sha256(secret, bigEndian(counter, 4), sharedInfo));
}

export const keyBytes = (encryptionType: number): number => encryptionType === AES_256 ? 32 : 16;

/** The three triples of KS1, KS2 or KS3. */
export function deriveMatrix(
  matrix: 1 | 2 | 3,
  secret: Uint8Array,
  encryptionType: number,
  readings: Readings,
): Triple[] {
  const size = matrix === 1 && !readings.longKs1 ? 16 : keyBytes(encryptionType);
  const keyType = [0x10, 0x20, readings.groupKeyType][matrix - 1];
  const bytes = kdf(secret, Uint8Array.of(keyType, 0x89, size), 3 * (size + 2 * BLOCK));
  return [0, 1, 2].map((index) => {
    const own = bytes.subarray(index * (size + 2 * BLOCK));
    return {
      key: own.slice(0, size),
      iv: own.slice(size, size + BLOCK),
      eiv: own.slice(size + BLOCK, size + 2 * BLOCK),
    };
  });
}

/** In place. */
function xor(target: Uint8Array, mask: Uint8Array): Uint8Array {
  for (let at = 0; at < target.length; at++) target[at] ^= mask[at];
  return target;
}

const copyOf = ({ key, iv, eiv }: Triple): Triple => ({ key: key.slice(), iv: iv.slice(), eiv: eiv.slice() });

/** An image rotates its keys thousands of times, so these work in place, in one block of scratch. */
const block = new Uint8Array(BLOCK);

function rotateInPlace({ key, iv, eiv }: Triple, schedule: Uint32Array, readings: Readings): void {
  for (const value of [key, iv, eiv]) {
    const under = value === key || readings.rotateVectors === "key" ? schedule : aes.expandKeyLE(value);
    const zeros = value.length === BLOCK ? 8 : readings.longConstantZeros;
    for (let at = 0; at < value.length; at += BLOCK) {
      aes.encryptBlock(under, block.fill(0).fill(0xff, Math.max(0, zeros - at)));
      for (let index = 0; index < BLOCK; index++) value[at + index] ^= block[index];
    }
  }
}

export function rotate(triple: Triple, readings: Readings): Triple {
  const next = copyOf(triple);
  rotateInPlace(next, aes.expandKeyLE(next.key), readings);
  return next;
}

/** OFB, in place, from the starting value that EIV encrypts to. */
function applyKeystream(text: Uint8Array, first: Triple, readings: Readings): Uint8Array {
  const triple = copyOf(first);
  let schedule: Uint32Array | undefined;
  for (let at = 0; at < text.length; at += BLOCK) {
    if (!schedule || (at % CHUNK === 0 && readings.rotation === "per-chunk")) {
      if (schedule) rotateInPlace(triple, schedule, readings);
      schedule = aes.expandKeyLE(triple.key);
      block.set(triple.eiv);
      aes.encryptBlock(schedule, block);
    }
    aes.encryptBlock(schedule, block);
    for (let index = 0; index < BLOCK && at + index < text.length; index++) text[at + index] ^= block[index];
  }
  return text;
}

/** Over the plaintext, under the first triple. */
export function tagOf({ key, iv, eiv }: Triple, plaintext: Uint8Array, readings: Readings): Uint8Array {
  const state = noble("ciphers/_polyval").ghash.create(aesEcbEncrypt(key, new Uint8Array(BLOCK)), plaintext.length);
  state.update(iv).update(plaintext).update(concat(bigEndian(8 * BLOCK, 8), bigEndian(8 * plaintext.length, 8)));
  return xor(state.digest(), aesEcbEncrypt(key, eiv)).subarray(0, key.length === 16 ? readings.tagBytes : BLOCK);
}

export function padded(bytes: Uint8Array, fill: number = 0xff): Uint8Array {
  return concat(bytes, new Uint8Array(-bytes.length & BLOCK - 1).fill(fill));
}

export function seal(triple: Triple, plaintext: Uint8Array, readings: Readings): EncryptedBlock {
  return sealExactly(triple, padded(plaintext), readings);
}

/** Annex B itself, which takes any length. It overwrites `plaintext`. */
export function sealExactly(triple: Triple, plaintext: Uint8Array, readings: Readings): EncryptedBlock {
  const aH = tagOf(triple, plaintext, readings);
  return { aM: applyKeystream(plaintext, triple, readings), aH };
}

/** The plaintext keeps its padding. A short tag may be followed by the rest of its field. */
export function unseal(
  triple: Triple,
  { aM, aH }: EncryptedBlock,
  readings: Readings,
): { plaintext: Uint8Array; authentic: boolean } {
  const plaintext = applyKeystream(new Uint8Array(aM), triple, readings);
  const tag = tagOf(triple, plaintext, readings);
  return { plaintext, authentic: aH.length <= BLOCK && equal(tag, aH.subarray(0, tag.length)) };
}
