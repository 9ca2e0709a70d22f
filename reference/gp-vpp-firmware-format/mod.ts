/**
 * GlobalPlatform's VPP Firmware Format: a builder and a verifier of firmware headers.
 *
 * @module
 */
export { buildFirmware, type FirmwareDescription } from "./messages.ts";
export { requirements } from "./requirements.ts";
export { firmwareVerifier } from "./verify.ts";
