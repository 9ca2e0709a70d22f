/**
 * One declaration of a CBOR or JSON structure and its rules, from which come its checker, its encoder, its printers and
 * the specimens that break it. Start at `schemas`.
 *
 * @module
 */
export { schemas } from "./builder.ts";
export type { Checker } from "./check.ts";
export { encodeJson, readJson } from "./json.ts";
export type { Member } from "./maps.ts";
export type { Examined, Infer, Received, Schema, Variant } from "./schema.ts";
export { unplaced } from "./view.ts";
