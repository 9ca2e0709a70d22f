/**
 * The S@T Session Protocol: an endpoint for either side, over bare frames or short messages, and a verifier.
 *
 * @module
 */
export { type Command, STATUS } from "./messages.ts";
export { type EndpointOptions, SspEndpoint } from "./endpoint.ts";
export { requirements } from "./requirements.ts";
export { sspVerifier } from "./verify.ts";
