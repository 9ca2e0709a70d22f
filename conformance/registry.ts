/** Every specification, a line each. */
export { manifest as spinel } from "./suites/spinel/manifest.ts";
export { manifest as cbor } from "./suites/cbor/manifest.ts";
export { manifest as cose } from "./suites/cose/manifest.ts";
export { manifest as psa } from "./suites/psa/manifest.ts";
