/** Every specification, a line each. */
export { manifest as spinel } from "./suites/spinel/manifest.ts";
export { manifest as cbor } from "./suites/cbor/manifest.ts";
export { manifest as cose } from "./suites/cose/manifest.ts";
export { manifest as psa } from "./suites/psa-token/manifest.ts";
export { manifest as eat } from "./suites/eat/manifest.ts";
export { manifest as gpEap } from "./suites/gp-entity-attestation/manifest.ts";
export { manifest as cerberus } from "./suites/cerberus-challenge/manifest.ts";
export { manifest as vppFirmware } from "./suites/gp-vpp-firmware-format/manifest.ts";
export { manifest as fdo } from "./suites/fdo/manifest.ts";
export { manifest as fdoMultiTenancy } from "./suites/fdo-multi-tenancy/manifest.ts";
export { manifest as vnp } from "./suites/gp-vpp-network-protocol/manifest.ts";
export { manifest as mars } from "./suites/mars-serialization/manifest.ts";
export { manifest as cel } from "./suites/cel/manifest.ts";
export { manifest as ofl } from "./suites/gp-ofl/manifest.ts";
export { manifest as ids } from "./suites/tca-ids-ofl-agent/manifest.ts";
export { manifest as dpe } from "./suites/dpe/manifest.ts";
export { manifest as teep } from "./suites/teep/manifest.ts";
