/**
 * MARS, TCG's Measurement and Attestation RootS, over its serialization interface.
 *
 * ```ts
 * import { encodeCommand, Mars, PROFILES } from "./mod.ts";
 *
 * const mars = new Mars({ profile: PROFILES.sha2, seed: new Uint8Array(32) });
 * const response = mars.execute(encodeCommand("RegRead", 0));
 * ```
 *
 * @module
 */
export { Mars, type MarsOptions, serveMars } from "./device.ts";
export { MarsError, MarsHost } from "./host.ts";
export { encodeCommand } from "./messages.ts";
export { type Profile, PROFILES } from "./profiles.ts";
export { type Quote, verifyQuote } from "./quote.ts";
export { requirements } from "./requirements.ts";
export { marsVerifier } from "./verify.ts";
