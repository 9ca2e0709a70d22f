/**
 * The interface between an image delivery server and an OFL agent: both ends, their HTTPS, and a verifier.
 *
 * @module
 */
export { Agent, AgentError } from "./agent.ts";
export { connectHttps, serveHttps } from "./https.ts";
export { requirements } from "./requirements.ts";
export { DeliveryServer } from "./server.ts";
export { idsVerifier } from "./verify.ts";
