/**
 * The interface between an image delivery server and an OFL agent: both ends, their HTTPS, and a verifier.
 *
 * ```ts
 * import { idsVerifier } from "./mod.ts";
 *
 * const bytes = Uint8Array.fromHex("610481020200"); // GetCertificateRequest
 * console.log((await idsVerifier.verify({ bytes }, {})).verdict);
 * ```
 *
 * @module
 */
export { Agent, AgentError, type AgentOptions } from "./agent.ts";
export { connectHttps, serveHttps } from "./https.ts";
export { requirements } from "./requirements.ts";
export { DeliveryServer, type Offer, type ServerConfig } from "./server.ts";
export { idsVerifier } from "./verify.ts";
