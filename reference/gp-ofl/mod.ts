/**
 * GlobalPlatform's Open Firmware Loader: the image maker, the reference chip, and the verifiers.
 *
 * ```ts
 * import { systemRandom } from "../common/random.ts";
 * import { uuidFromName } from "../common/uuid.ts";
 * import { makeImage, readImage, writeImage } from "./mod.ts";
 *
 * const [UUID_P, UUID_I, UUID_F, UUID_M] = ["private", "public", "family", "maker"]
 *   .map((name) => uuidFromName(`urn:example.com:${name}`));
 * const image = makeImage(new Uint8Array(5000), { UUID_P, UUID_I, UUID_F, UUID_M }, systemRandom);
 * const transportKey = systemRandom.bytes(32);
 * console.log(readImage(writeImage(image, transportKey, systemRandom), transportKey).segments.length);
 * ```
 *
 * @module
 */
export { Op } from "./descriptors.ts";
export { type Image, type ImageOptions, makeImage, readImage, writeImage } from "./image.ts";
export { testPki } from "./pki.ts";
export { requirements } from "./requirements.ts";
export { type ChipConfig, testChip } from "./tre/state.ts";
export { Tre } from "./tre/tre.ts";
export { tokenVerifier } from "./verify.ts";
export { imageVerifier } from "./verify_image.ts";
