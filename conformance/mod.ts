/**
 * Assay as a library: test a device under `deno test`, and judge artefacts.
 *
 * ```ts
 * import { verify } from "./mod.ts";
 *
 * const { verdict, findings } = await verify(Uint8Array.of(0xa2, 1, 2, 1, 3), { as: "cbor" });
 * console.log(verdict, findings[0].message);
 * ```
 *
 * @module
 */
export { InputError } from "../reference/common/errors.ts";
export type { Finding } from "../reference/common/rules.ts";
export type { Field, Verification } from "../reference/common/verifier.ts";
export { type ArtefactOptions, inspect, verify } from "./artefacts.ts";
export { testDevice, type TestDeviceOptions } from "./test_device.ts";
