/**
 * GlobalPlatform's Entity Attestation Protocol: a verifier of requests, responses and parcels, and a client.
 *
 * @module
 */
export type { ClaimKeys, Claims } from "./claims.ts";
export { attest, type ClientOptions } from "./client.ts";
export type { Configuration } from "./configuration.ts";
export { type EapOptions, verifyEap } from "./judge.ts";
