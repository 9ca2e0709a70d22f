/**
 * GlobalPlatform's VPP Firmware Format: a builder and a verifier of firmware headers.
 *
 * ```ts
 * import { uuidFromName } from "../common/uuid.ts";
 * import { buildFirmware } from "./mod.ts";
 *
 * const [m_xFirmwareID, m_xFamilyID] = ["os", "family"].map((name) => uuidFromName(`urn:example.com:${name}`));
 * const llos = { m_pvLLOSCode: 8, m_uLength_LLOS_CODE: 64, m_uLength_LLOS_CONSTANTS: 0, m_uLength_LLOS_VD: 16 };
 * const firmware = buildFirmware({ firmware: { m_xFirmwareID, m_xFamilyID, m_eFirmware_Type: 8 }, llos: [llos] });
 * ```
 *
 * @module
 */
export { buildFirmware, type FirmwareDescription } from "./messages.ts";
export { requirements } from "./requirements.ts";
export { firmwareVerifier } from "./verify.ts";
