/** Every specification, a line each. */
export { manifest as spinel } from "./suites/spinel/manifest.ts";
