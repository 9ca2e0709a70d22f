/** The reference attester. */
import { utf8 } from "../common/bytes.ts";
import { encodeCbor } from "../common/cbor/encode.ts";
import type { AlgorithmName } from "../common/cose/algorithms.ts";
import { HEADERS } from "../common/cose/message.ts";
import { protect, type WriteOptions } from "../common/cose/write.ts";
import { generateKey } from "../common/crypto/generate.ts";
import { sha256 } from "../common/crypto/hash.ts";
import { type Key, symmetricKey } from "../common/crypto/key.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import type { Random } from "../common/random.ts";
import type { Rules } from "../common/rules.ts";
import { type Claims, claimsSchema, HASH_SIZES, PROFILES } from "./claims.ts";
import type { Edition, Id } from "./requirements.ts";
import { instanceIdOf } from "./judge.ts";

/** All that a device puts into its tokens. */
export interface Device {
  edition: Edition;
  key: Key;
  alg: AlgorithmName;
  claims: Omit<Claims, "nonce">;
  /** DER certificates to send as x5chain, the leaf first. */
  chain?: Uint8Array[];
}

export const ALGORITHM_NAMES = ["ES256", "ES384", "ES512", "HS256", "HS384", "HS512"] as const;
export type PsaAlgorithm = typeof ALGORITHM_NAMES[number];

const CURVES = { ES256: "P-256", ES384: "P-384", ES512: "P-521" } as const;

export function keyFor(alg: PsaAlgorithm, random: Random): Key {
  return alg in CURVES
    ? generateKey(CURVES[alg as keyof typeof CURVES], random)
    : symmetricKey(random.bytes(Number(alg.slice(2)) / 8));
}

/** What the sample device measures for a component. */
export function sampleImage(type: string): Uint8Array {
  return utf8(`${type} image`);
}

/** A secured device with every optional claim. It names itself as a simulator in its components' versions. */
export function sampleDevice(
  random: Random,
  edition: Edition = "draft-22",
  alg: PsaAlgorithm = "ES256",
  key: Key = keyFor(alg, random),
): Device {
  const components = ["BL", "PRoT", "App"].map((type) => ({
    type,
    measurement: sha256(sampleImage(type)),
    version: `1.0.0 (${SIMULATOR_NAME})`,
    signerId: sha256(utf8(type === "App" ? "application signer" : "platform signer")),
    description: "sha-256",
  }));
  const claims = {
    profile: PROFILES[edition],
    instanceId: instanceIdOf(key),
    implementationId: sha256(utf8(SIMULATOR_NAME)),
    clientId: -1,
    lifecycle: 0x3000,
    bootSeed: random.bytes(32),
    certificationReference: edition === "legacy" ? "0000000000000" : "0000000000000-00001",
    verificationService: "https://verifier.example",
    components,
  };
  return { edition, key, alg, claims };
}

/** The claims are encoded as they are given, right or wrong. */
export function makeToken(device: Device, claims: Partial<Claims>, options?: WriteOptions): Uint8Array {
  return sealClaims(device, claimsSchema(device.edition).encode({ ...device.claims, ...claims } as Claims), options);
}

export function sealClaims({ key, alg, chain }: Device, payload: Uint8Array, options?: WriteOptions): Uint8Array {
  const unprotected = [[HEADERS.x5chain, chain?.length === 1 ? chain[0] : chain]] as const;
  return encodeCbor(protect(payload, key, { alg, unprotected, ...options }));
}

/** Statuses of the PSA Attestation API. */
const INVALID_ARGUMENT = -135;
const NOT_PERMITTED = -133;

/** The token for a challenge, or a status. The protocol around the token says whether the challenger is `trusted`. */
export function attest(
  device: Device,
  challenge: Uint8Array,
  rules: Rules<Id>,
  trusted: boolean = true,
): Uint8Array | number {
  if (rules.broken("psa-token/10/trusted-challenger", !trusted)) return NOT_PERMITTED;
  if (rules.broken("psa-token/4.1.1/challenge-size", !HASH_SIZES.includes(challenge.length))) return INVALID_ARGUMENT;
  return makeToken(device, { nonce: challenge });
}
