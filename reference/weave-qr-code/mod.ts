/**
 * Weave's pairing QR code: its string, its picture, and the device descriptor that it stands for.
 *
 * @module
 */
export { fromDescriptor, toDescriptor } from "./descriptor.ts";
export type { QrFields } from "./fields.ts";
export { drawPng, drawSvg, scanImage } from "./image.ts";
export { isPairingCode, withCheckCharacter } from "./pairing_code.ts";
export { requirements } from "./requirements.ts";
export { parseQr, writeQr } from "./text.ts";
export { weaveQrVerifier } from "./verify.ts";
