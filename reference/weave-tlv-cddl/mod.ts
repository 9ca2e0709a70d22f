/**
 * The translation between Weave TLV and CBOR, by which CDDL can model TLV.
 *
 * @module
 */
export { cborToTlv } from "./from_cbor.ts";
export { requirements } from "./requirements.ts";
export { type CborTags, DEFAULT_TAGS } from "./tags.ts";
export { tlvToCbor } from "./to_cbor.ts";
export { weaveCborVerifier } from "./verify.ts";
