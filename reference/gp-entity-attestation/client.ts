/** The reference Entity Attestation Client (5.1). */
import { type Random, systemRandom } from "../common/random.ts";
import type { Verification } from "../common/verifier.ts";
import { type Claims, claimsSchema, EXAMPLE_KEYS } from "./claims.ts";
import { endorse, type Endorsement } from "./endorse.ts";
import { encodeRequest } from "./messages.ts";
import { EDITIONS } from "./editions.ts";
import { type EapOptions, verifyEap } from "./judge.ts";

export interface ClientOptions extends EapOptions {
  /** How requests are protected; not at all when absent. */
  endorsements?: readonly Endorsement[];
  /** The system's when absent. */
  random?: Random;
}

export function makeRequest(claims: Claims, options: ClientOptions): Uint8Array {
  const { claimKeys = EXAMPLE_KEYS, edition = EDITIONS[0], endorsements = [], random = systemRandom } = options;
  return encodeRequest(endorse(claimsSchema(claimKeys, edition).toValue(claims), endorsements, random));
}

/** One operation: sends the claims with a fresh nonce through `exchange`, and judges the response. */
export async function attest(
  exchange: (request: Uint8Array) => Uint8Array | Promise<Uint8Array>,
  claims: Claims,
  options: ClientOptions,
): Promise<Verification> {
  const request = { eat_nonce: (options.random ?? systemRandom).bytes(32), ...claims };
  return verifyEap(await exchange(makeRequest(request, options)), { ...options, request, expected: "response" });
}
