/** The algorithms of RFC 9053, 8230, 8812, 9459 and 9864, and FDO's numbers for plain AES. */
import { concat } from "../bytes.ts";
import type { Label } from "../cbor/item.ts";
import * as cipher from "../crypto/cipher.ts";
import { type HashName, hmac } from "../crypto/hash.ts";
import type { Key } from "../crypto/key.ts";
import { fitsScheme, SCHEMES, type SignatureScheme } from "../crypto/signature.ts";

interface Named {
  id: number;
  /** JOSE's name, where JOSE has the same algorithm. */
  name: string;
}

export interface SignatureAlgorithm extends Named {
  kind: "signature";
  scheme: SignatureScheme;
  /** Set where the number fixes the curve too. */
  curve?: string;
}

export interface MacAlgorithm extends Named {
  kind: "mac";
  keyLength?: number;
  tagLength: number;
  compute(key: Uint8Array, data: Uint8Array): Uint8Array;
}

export interface CipherAlgorithm extends Named, cipher.Aead {
  kind: "cipher";
  keyLength: number;
  ivLength: number;
  /** False for CTR and CBC, which need a MAC around them. */
  authenticated: boolean;
}

/** How a recipient gets the content key: it is the shared key itself, or is wrapped with one of `keyLength` bytes. */
export interface RecipientAlgorithm extends Named {
  kind: "recipient";
  keyLength?: number;
}

export type Algorithm = SignatureAlgorithm | MacAlgorithm | CipherAlgorithm | RecipientAlgorithm;

function signature(id: number, scheme: SignatureScheme, curve?: string): Omit<SignatureAlgorithm, "name"> {
  return { kind: "signature", id, scheme, curve };
}

function hmacOf(id: number, hash: "sha256" | "sha384" | "sha512", tagLength: number): Omit<MacAlgorithm, "name"> {
  return { kind: "mac", id, tagLength, compute: (key, data) => hmac(hash, key, data).slice(0, tagLength) };
}

function cbcMac(id: number, keyLength: number, tagLength: number): Omit<MacAlgorithm, "name"> {
  const compute = (key: Uint8Array, data: Uint8Array): Uint8Array =>
    cipher.aesCbcEncrypt(key, new Uint8Array(16), concat(data, new Uint8Array(-data.length & 15)), "none")
      .slice(-16).slice(0, tagLength);
  return { kind: "mac", id, keyLength, tagLength, compute };
}

function aead(id: number, mode: cipher.Aead, keyLength: number, ivLength: number): Omit<CipherAlgorithm, "name"> {
  return { kind: "cipher", id, keyLength, ivLength, authenticated: true, ...mode };
}

function plainAes(id: number, mode: "ctr" | "cbc", keyLength: number): Omit<CipherAlgorithm, "name"> {
  const operations: cipher.Aead = mode === "ctr" ? { seal: cipher.aesCtr, open: cipher.aesCtr } : {
    seal: (key, iv, data) => cipher.aesCbcEncrypt(key, iv, data),
    open: (key, iv, data) => cipher.aesCbcDecrypt(key, iv, data),
  };
  return { ...aead(id, operations, keyLength, 16), authenticated: false };
}

function recipient(id: number, keyLength?: number): Omit<RecipientAlgorithm, "name"> {
  return { kind: "recipient", id, keyLength };
}

const TABLE = {
  "ES256": signature(-7, SCHEMES.ES256),
  "ES384": signature(-35, SCHEMES.ES384),
  "ES512": signature(-36, SCHEMES.ES512),
  "ESP256": signature(-9, SCHEMES.ES256, "P-256"),
  "ESP384": signature(-51, SCHEMES.ES384, "P-384"),
  "ESP512": signature(-52, SCHEMES.ES512, "P-521"),
  "ES256K": signature(-47, SCHEMES.ES256, "secp256k1"),
  "EdDSA": signature(-8, SCHEMES.EdDSA),
  "Ed25519": signature(-19, SCHEMES.EdDSA, "Ed25519"),
  "Ed448": signature(-53, SCHEMES.EdDSA, "Ed448"),
  "PS256": signature(-37, SCHEMES.PS256),
  "PS384": signature(-38, SCHEMES.PS384),
  "PS512": signature(-39, SCHEMES.PS512),
  "RS256": signature(-257, SCHEMES.RS256),
  "RS384": signature(-258, SCHEMES.RS384),
  "RS512": signature(-259, SCHEMES.RS512),
  "HS256/64": hmacOf(4, "sha256", 8),
  "HS256": hmacOf(5, "sha256", 32),
  "HS384": hmacOf(6, "sha384", 48),
  "HS512": hmacOf(7, "sha512", 64),
  "AES-MAC-128/64": cbcMac(14, 16, 8),
  "AES-MAC-256/64": cbcMac(15, 32, 8),
  "AES-MAC-128/128": cbcMac(25, 16, 16),
  "AES-MAC-256/128": cbcMac(26, 32, 16),
  "A128GCM": aead(1, cipher.aesGcm, 16, 12),
  "A192GCM": aead(2, cipher.aesGcm, 24, 12),
  "A256GCM": aead(3, cipher.aesGcm, 32, 12),
  "AES-CCM-16-64-128": aead(10, cipher.aesCcm(8), 16, 13),
  "AES-CCM-16-64-256": aead(11, cipher.aesCcm(8), 32, 13),
  "AES-CCM-64-64-128": aead(12, cipher.aesCcm(8), 16, 7),
  "AES-CCM-64-64-256": aead(13, cipher.aesCcm(8), 32, 7),
  "AES-CCM-16-128-128": aead(30, cipher.aesCcm(16), 16, 13),
  "AES-CCM-16-128-256": aead(31, cipher.aesCcm(16), 32, 13),
  "AES-CCM-64-128-128": aead(32, cipher.aesCcm(16), 16, 7),
  "AES-CCM-64-128-256": aead(33, cipher.aesCcm(16), 32, 7),
  "ChaCha20/Poly1305": aead(24, cipher.chaCha20Poly1305, 32, 12),
  "A128CTR": plainAes(-65534, "ctr", 16),
  "A192CTR": plainAes(-65533, "ctr", 24),
  "A256CTR": plainAes(-65532, "ctr", 32),
  "A128CBC": plainAes(-65531, "cbc", 16),
  "A192CBC": plainAes(-65530, "cbc", 24),
  "A256CBC": plainAes(-65529, "cbc", 32),
  "FDO-AES128CBC": plainAes(-17760703, "cbc", 16),
  "FDO-AES128CTR": plainAes(-17760704, "ctr", 16),
  "FDO-AES256CBC": plainAes(-17760705, "cbc", 32),
  "FDO-AES256CTR": plainAes(-17760706, "ctr", 32),
  "direct": recipient(-6),
  "A128KW": recipient(-3, 16),
  "A192KW": recipient(-4, 24),
  "A256KW": recipient(-5, 32),
};

export type AlgorithmName = keyof typeof TABLE;

export const ALGORITHMS: readonly Algorithm[] = Object.entries(TABLE).map(([name, rest]) => ({ name, ...rest }));

const BY_ID = new Map<unknown, Algorithm>(ALGORITHMS.map((algorithm) => [algorithm.id, algorithm]));

/** The algorithm with that number, as a message names it. */
export function algorithmById(id: Label | undefined): Algorithm | undefined {
  return BY_ID.get(id);
}

/** The algorithm with that name or number, as a program names it. Throws for an unknown one. */
export function algorithm(name: AlgorithmName | number): Algorithm {
  const found = BY_ID.get(typeof name === "number" ? name : TABLE[name]?.id);
  if (!found) throw new RangeError(`There is no COSE algorithm ${name}.`);
  return found;
}

/** Whether a number lies where IANA has assigned algorithms, or is for private use: unknown to Assay, but no fault. */
export function mayBeAssigned(id: Label | undefined): boolean {
  return typeof id === "number" && (id >= -64 && id <= 64 && id !== 0 || id >= -280 && id <= -256 || id <= -65529);
}

export function keyFits(key: Key, algorithm: Algorithm): boolean {
  if (algorithm.kind === "recipient" && algorithm.keyLength === undefined) return key.type === "symmetric";
  if (key.alg !== undefined && key.alg !== algorithm.id && key.alg !== algorithm.name) return false;
  if (algorithm.kind !== "signature") {
    return key.type === "symmetric" && key.k.length === (algorithm.keyLength ?? key.k.length) && key.k.length > 0;
  }
  return fitsScheme(key, algorithm.scheme) && (!algorithm.curve || ("curve" in key && key.curve === algorithm.curve));
}

const HASHES: [id: number, name: string, hash: HashName][] = [
  [-16, "SHA-256", "sha256"],
  [-43, "SHA-384", "sha384"],
  [-44, "SHA-512", "sha512"],
];

/** The hash with that number or name in COSE's registry (RFC 9054). */
export function hashOf(label: Label | undefined): HashName | undefined {
  return HASHES.find(([id, name]) => label === id || label === name)?.[2];
}
