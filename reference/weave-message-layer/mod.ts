/**
 * The Weave message layer: a node with reliable delivery and encryption, and a verifier of traffic.
 *
 * @module
 */
export { fabricAddress, nodeAt } from "./address.ts";
export type { MessageKey } from "./encryption.ts";
export { ANY_NODE, type Content, type Exchange } from "./messages.ts";
export { type LinkOptions, type NodeOptions, type Reply, type SendOptions, WeaveNode } from "./node.ts";
export { content, deliveryDelayed, flowThrottle, statusReport } from "./profiles.ts";
export { requirements } from "./requirements.ts";
export { weaveMessageVerifier } from "./verify.ts";
