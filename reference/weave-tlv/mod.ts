/**
 * Weave TLV: a reader, a writer and a verifier.
 *
 * @module
 */
export { decodeTlv, encodeTlv } from "./codec.ts";
export { canonical, type Element, type Tag } from "./element.ts";
export type { ReadOptions } from "./read.ts";
export { requirements } from "./requirements.ts";
export { weaveTlvVerifier } from "./verify.ts";
