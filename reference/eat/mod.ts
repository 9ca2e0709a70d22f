/**
 * Verifies Entity Attestation Tokens (RFC 9711 and its drafts): CWT, JWT and bundles, with all their submodules.
 *
 * ```ts
 * import { verifyEat } from "@assay/assay/eat";
 *
 * export function admit(token: Uint8Array, key: string, nonce: Uint8Array): boolean {
 *   return verifyEat(token, { key, nonce, profile: "constrained" }).verdict === "pass";
 * }
 * ```
 *
 * @module
 */
export type { Claims } from "./claims.ts";
export type { Profile } from "./profile.ts";
export { type EatOptions, type EatVerification, verifyEat } from "./judge.ts";
