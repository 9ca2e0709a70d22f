/**
 * GlobalPlatform's Entity Attestation Protocol: a verifier of requests, responses and parcels, and a client.
 *
 * ```ts
 * import { attest } from "@assay/assay/gp-eap";
 *
 * export async function admit(send: (request: Uint8Array) => Promise<Uint8Array>, key: string): Promise<boolean> {
 *   return (await attest(send, {}, { key })).verdict === "pass";
 * }
 * ```
 *
 * @module
 */
export type { ClaimKeys, Claims } from "./claims.ts";
export { attest, type ClientOptions } from "./client.ts";
export type { Configuration } from "./configuration.ts";
export { type EapOptions, verifyEap } from "./judge.ts";
