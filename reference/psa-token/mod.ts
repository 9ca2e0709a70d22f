/**
 * Verifies Arm PSA attestation tokens, in the editions `legacy`, `2.0.0` and `draft-22` (RFC 9783).
 *
 * ```ts
 * import { verifyPsaToken } from "@assay/assay/psa";
 *
 * export function admit(token: Uint8Array, key: string, nonce: Uint8Array): boolean {
 *   return verifyPsaToken(token, { key, nonce }).verdict === "pass";
 * }
 * ```
 *
 * @module
 */
export type { ReferenceValues } from "./appraisal.ts";
export type { Claims, Component } from "./claims.ts";
export type { Edition } from "./requirements.ts";
export { type PsaOptions, type PsaVerification, verifyPsaToken } from "./judge.ts";
