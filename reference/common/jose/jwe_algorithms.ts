/** The content encryption and key management algorithms of RFC 7518. */
import { base64url, bigEndian, concat, equal, fromBase64url, utf8 } from "../bytes.ts";
import { aesCbcDecrypt, aesCbcEncrypt, aesGcm, aesKeyUnwrap, aesKeyWrap } from "../crypto/cipher.ts";
import { generateKey } from "../crypto/generate.ts";
import { counterBlocks, hmac, sha256 } from "../crypto/hash.ts";
import { keyFromJwk, toJwk } from "../crypto/jwk.ts";
import { describeKey, type Key, publicKey } from "../crypto/key.ts";
import { ecdh, rsaDecrypt, rsaEncrypt } from "../crypto/key_transport.ts";
import { InputError } from "../errors.ts";
import { type Random, systemRandom } from "../random.ts";
import type { JsonObject } from "./json.ts";

export interface Sealed {
  iv: Uint8Array;
  ciphertext: Uint8Array;
  tag: Uint8Array;
}

/** Sizes are in bytes. */
export interface ContentCipher {
  keySize: number;
  ivSize: number;
  tagSize: number;
  seal(key: Uint8Array, iv: Uint8Array, plaintext: Uint8Array, aad: Uint8Array): Sealed;
  open(key: Uint8Array, sealed: Sealed, aad: Uint8Array): Uint8Array | undefined;
}

/** RFC 7518 5.2.2: the first half of the key is the MAC's. */
function cbcHmac(half: number, hash: "sha256" | "sha384" | "sha512"): ContentCipher {
  const tagOf = (key: Uint8Array, iv: Uint8Array, ciphertext: Uint8Array, aad: Uint8Array): Uint8Array =>
    hmac(hash, key.subarray(0, half), aad, iv, ciphertext, bigEndian(8 * aad.length, 8)).subarray(0, half);
  return {
    keySize: 2 * half,
    ivSize: 16,
    tagSize: half,
    seal(key, iv, plaintext, aad): Sealed {
      const ciphertext = aesCbcEncrypt(key.slice(half), iv, plaintext);
      return { iv, ciphertext, tag: tagOf(key, iv, ciphertext, aad) };
    },
    open: (key, { iv, ciphertext, tag }, aad) =>
      equal(tag, tagOf(key, iv, ciphertext, aad)) ? aesCbcDecrypt(key.slice(half), iv, ciphertext) : undefined,
  };
}

function gcm(keySize: number): ContentCipher {
  return {
    keySize,
    ivSize: 12,
    tagSize: 16,
    seal(key, iv, plaintext, aad): Sealed {
      const sealed = aesGcm.seal(key, iv, plaintext, aad);
      return { iv, ciphertext: sealed.subarray(0, -16), tag: sealed.subarray(-16) };
    },
    open: (key, { iv, ciphertext, tag }, aad) => aesGcm.open(key, iv, concat(ciphertext, tag), aad),
  };
}

export type JweEncryption = "A128CBC-HS256" | "A192CBC-HS384" | "A256CBC-HS512" | `A${128 | 192 | 256}GCM`;

export const CONTENT_CIPHERS: Readonly<Record<JweEncryption, ContentCipher>> = {
  "A128CBC-HS256": cbcHmac(16, "sha256"),
  "A192CBC-HS384": cbcHmac(24, "sha384"),
  "A256CBC-HS512": cbcHmac(32, "sha512"),
  "A128GCM": gcm(16),
  "A192GCM": gcm(24),
  "A256GCM": gcm(32),
};

const RSA_PADDINGS = { "RSA1_5": "pkcs1", "RSA-OAEP": "oaep-sha1", "RSA-OAEP-256": "oaep-sha256" } as const;

export type JweAlgorithm = keyof typeof RSA_PADDINGS | "dir" | `${"" | "ECDH-ES+"}A${128 | 192 | 256}KW`;

export function isJweEncryption(name: unknown): name is JweEncryption {
  return typeof name === "string" && Object.hasOwn(CONTENT_CIPHERS, name);
}

export function isJweAlgorithm(name: unknown): name is JweAlgorithm {
  return typeof name === "string" && (isRsa(name) || /^(dir|(ECDH-ES\+)?A(128|192|256)KW)$/.test(name));
}

function isRsa(name: string): name is keyof typeof RSA_PADDINGS {
  return Object.hasOwn(RSA_PADDINGS, name);
}

export function fitsJweAlgorithm(key: Key, alg: JweAlgorithm): boolean {
  if (isRsa(alg)) return key.type === "rsa";
  if (alg.startsWith("ECDH")) return key.type === "ec";
  return key.type === "symmetric" && (alg === "dir" || alg === `A${8 * key.k.length}KW`);
}

/** The encrypted key, and the header parameters that its recipient needs. */
export function wrapKey(
  cek: Uint8Array,
  key: Key,
  alg: JweAlgorithm,
  random: Random,
): { encryptedKey: Uint8Array; parameters: JsonObject } {
  if (!fitsJweAlgorithm(key, alg)) throw new InputError(`${alg} cannot encrypt to ${describeKey(key)}.`);
  if (key.type === "rsa" && isRsa(alg)) {
    return { encryptedKey: rsaEncrypt(key, RSA_PADDINGS[alg], cek), parameters: {} };
  }
  if (key.type === "symmetric") {
    return { encryptedKey: alg === "dir" ? new Uint8Array(0) : aesKeyWrap(key.k, cek), parameters: {} };
  }
  const ephemeral = generateKey(key.type === "ec" ? key.curve : "P-256", random);
  const [apu, apv] = [random.bytes(8), random.bytes(8)];
  return {
    encryptedKey: aesKeyWrap(concatKdf(ecdh(ephemeral, key)!, alg, apu, apv), cek),
    parameters: { epk: toJwk(publicKey(ephemeral)), apu: base64url(apu), apv: base64url(apv) },
  };
}

/**
 * Always a key of the right size. Where unwrapping fails it is a random one, so that the failure shows only as a wrong
 * tag, like every other (RFC 7516 11.5).
 */
export function unwrapKey(encryptedKey: Uint8Array, key: Key, header: JsonObject, size: number): Uint8Array {
  const substitute = systemRandom.bytes(size);
  const cek = recoverKey(encryptedKey, key, header);
  return cek?.length === size ? cek : substitute;
}

function recoverKey(encryptedKey: Uint8Array, key: Key, header: JsonObject): Uint8Array | undefined {
  const { alg, epk, apu = "", apv = "" } = header;
  if (!isJweAlgorithm(alg) || !fitsJweAlgorithm(key, alg)) return undefined;
  if (key.type === "rsa" && isRsa(alg)) return rsaDecrypt(key, RSA_PADDINGS[alg], encryptedKey);
  if (key.type === "symmetric") {
    return alg !== "dir" ? aesKeyUnwrap(key.k, encryptedKey) : encryptedKey.length === 0 ? key.k : undefined;
  }
  const peer = keyFromJwk(epk);
  const shared = peer && ecdh(key, peer);
  const [partyU, partyV] = [apu, apv].map((text) => typeof text === "string" ? fromBase64url(text) : undefined);
  return shared && partyU && partyV && aesKeyUnwrap(concatKdf(shared, alg, partyU, partyV), encryptedKey);
}

/** RFC 7518 4.6.2. */
function concatKdf(shared: Uint8Array, alg: string, apu: Uint8Array, apv: Uint8Array): Uint8Array {
  const bits = Number(alg.slice(-5, -2));
  const counted = [utf8(alg), apu, apv].map((part) => concat(bigEndian(part.length, 4), part));
  return counterBlocks(bits / 8, (counter) => sha256(bigEndian(counter, 4), shared, ...counted, bigEndian(bits, 4)));
}
