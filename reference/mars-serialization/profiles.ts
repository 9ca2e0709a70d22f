/** A MARS profile: how many registers there are, and the hash, key derivation and signature. */
import { bigEndian, concat, concatAll, equal, utf8 } from "../common/bytes.ts";
import { aesEcbEncrypt, hash, hmac, keyFromSecret, SCHEMES, sign, verify } from "../common/crypto/mod.ts";
import { noble } from "../common/crypto/noble.ts";

/** In the order of their tags, from 1. */
export const CAPABILITIES = [
  "pcrs",
  "tsrs",
  "digest",
  "signature",
  "symmetricKey",
  "publicKey",
  "privateKey",
  "hashAlgorithm",
  "signAlgorithm",
  "symmetricKdf",
  "asymmetricKdf",
] as const;

export type Capabilities = Record<typeof CAPABILITIES[number], number>;

/** Derive, derivation parent, restricted key, unrestricted key. */
export type KeyLabel = "X" | "D" | "R" | "U";

export interface Profile {
  capabilities: Capabilities;
  hash(data: Uint8Array): Uint8Array;
  kdf(parent: Uint8Array, label: KeyLabel, context: Uint8Array): Uint8Array;
  sign(key: Uint8Array, digest: Uint8Array): Uint8Array;
  /** Only of an asymmetric profile. */
  asymmetric?: {
    publicKey(key: Uint8Array): Uint8Array;
    verify(key: Uint8Array, digest: Uint8Array, signature: Uint8Array): boolean;
  };
}

export function capabilitiesOf(values: readonly number[]): Capabilities {
  return Object.fromEntries(CAPABILITIES.map((name, index) => [name, values[index]])) as Capabilities;
}

const sha2: Profile = {
  capabilities: capabilitiesOf([4, 0, 32, 32, 32, 0, 0, 11, 5, 34, 0]),
  hash: (data) => hash("sha256", data),
  // TCG's emulator states the length as 8192, not 256, so a stock SP 800-108 routine gives other keys.
  kdf: (parent, label, context) =>
    hmac("sha256", parent, concat(bigEndian(1, 4), utf8(label), [0], context, bigEndian(8192, 4))),
  sign: (key, digest) => hmac("sha256", key, digest),
};

/** Miyaguchi-Preneel over AES-128, padded with a 40-bit count of bits. */
function sheHash(data: Uint8Array): Uint8Array {
  const zeros = new Uint8Array((16 - (data.length + 6) % 16) % 16);
  const padded = concat(data, [0x80], zeros, bigEndian(8 * data.length, 5));
  let state: Uint8Array = new Uint8Array(16);
  for (let at = 0; at < padded.length; at += 16) {
    const [block, before] = [padded.subarray(at, at + 16), state];
    state = aesEcbEncrypt(before, block).map((byte, index) => byte ^ block[index] ^ before[index]);
  }
  return state;
}

export const PROFILE_NAMES = ["sha2", "sha3", "aes", "ed25519"] as const;
export type ProfileName = typeof PROFILE_NAMES[number];

export const PROFILES: Readonly<Record<ProfileName, Profile>> = {
  sha2,
  sha3: {
    capabilities: capabilitiesOf([4, 0, 32, 32, 32, 0, 0, 39, 138, 139, 0]),
    hash: (data) => hash("sha3-256", data),
    kdf: (parent, label, context) =>
      noble("hashes/sha3-addons").kmac256(parent, context, { dkLen: 32, personalization: utf8(label) }),
    sign: (key, digest) => noble("hashes/sha3-addons").kmac256(key, digest, { dkLen: 32 }),
  },
  aes: {
    capabilities: capabilitiesOf([4, 0, 16, 16, 16, 0, 0, 132, 63, 134, 0]),
    hash: sheHash,
    kdf: (parent, label, context) => sheHash(concat(parent, [1, 1], utf8(label), context, [0])),
    sign: (key, digest) => noble("ciphers/aes").cmac(digest, key),
  },
  // Assay's own, since no published profile has a public key or a sensor.
  ed25519: {
    ...sha2,
    capabilities: capabilitiesOf([4, 1, 32, 64, 32, 32, 32, 11, 0x60, 34, 34]),
    sign: (key, digest) => sign(keyFromSecret("Ed25519", key)!, SCHEMES.EdDSA, digest),
    asymmetric: {
      publicKey: (key) => keyFromSecret("Ed25519", key)!.x,
      verify: (key, digest, signature) => verify(keyFromSecret("Ed25519", key)!, SCHEMES.EdDSA, digest, signature),
    },
  },
};

export function profileFor({ hashAlgorithm, signAlgorithm }: Partial<Capabilities>): ProfileName | undefined {
  return PROFILE_NAMES.find((name) =>
    PROFILES[name].capabilities.hashAlgorithm === hashAlgorithm &&
    PROFILES[name].capabilities.signAlgorithm === signAlgorithm
  );
}

/** The hash that a device's PT_ALG_HASH names, if Assay has it. */
export function hashFor({ hashAlgorithm }: Partial<Capabilities>): Profile["hash"] | undefined {
  const other = ({ 12: "sha384", 13: "sha512", 18: "sm3", 40: "sha3-384", 41: "sha3-512" } as const)[hashAlgorithm!];
  if (other) return (data) => hash(other, data);
  return Object.values(PROFILES).find(({ capabilities }) => capabilities.hashAlgorithm === hashAlgorithm)?.hash;
}

export function selected(selection: number): number[] {
  return Array.from({ length: 32 }, (_, index) => index).filter((index) => selection >>> index & 1);
}

/** What a quote signs and a derivation takes in. `registers` are the selected ones, lowest first. */
export function snapshot(
  digestOf: Profile["hash"],
  selection: number,
  registers: readonly Uint8Array[],
  context: Uint8Array,
): Uint8Array {
  return digestOf(concatAll([bigEndian(selection, 4), ...registers, context]));
}

export function firstParent(profile: Profile, seed: Uint8Array, debug: boolean = true): Uint8Array {
  return profile.kdf(seed, "D", utf8(debug ? "dbg" : "prd"));
}

export function verifies(profile: Profile, key: Uint8Array, digest: Uint8Array, signature: Uint8Array): boolean {
  return profile.asymmetric?.verify(key, digest, signature) ?? equal(profile.sign(key, digest), signature);
}
