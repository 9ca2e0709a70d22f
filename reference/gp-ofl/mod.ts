/**
 * GlobalPlatform's Open Firmware Loader: the image maker, the reference chip, and the verifiers.
 *
 * @module
 */
export { Op } from "./descriptors.ts";
export { type Image, type ImageOptions, makeImage, readImage, writeImage } from "./image.ts";
export { testPki } from "./pki.ts";
export { requirements } from "./requirements.ts";
export { testChip } from "./tre/state.ts";
export { Tre } from "./tre/tre.ts";
export { imageVerifier } from "./verify_image.ts";
export { tokenVerifier } from "./verify.ts";
