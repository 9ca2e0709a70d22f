/**
 * Strict CBOR (RFC 8949): a reader that keeps exact types and byte spans, an encoder, and printers. To state a
 * protocol's structures, use `../schema/mod.ts`, which stands on this.
 *
 * @module
 */
export { encodeCbor, itemOf, type KeyOrder } from "./encode.ts";
export { type Entry, type Format, type Item, type Label, labelOf, lookUp, nounFor } from "./item.ts";
export { decodeCbor, type Encoding, judgeReading } from "./judge.ts";
export * as odd from "./odd.ts";
export { diagnostic, excerpt, fieldOf, fieldsOf, jsonOf, quote } from "./print.ts";
export { cborFramer, readCbor, readEmbedded, readSequence } from "./read.ts";
export type { Limits, Reading } from "./reading.ts";
export { type CborId, cborRequirements } from "./requirements.ts";
export { Float, mapOf, Raw, Tagged, type Value, valueOf } from "./value.ts";
export { cborVerifier } from "./verify.ts";
