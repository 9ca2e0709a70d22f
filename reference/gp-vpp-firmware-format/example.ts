import type { ByteOrder } from "../common/layout.ts";
import { uuidFromName } from "../common/uuid.ts";
import type { Descriptors, FirmwareDescription } from "./messages.ts";

/** An application of three processes, with two each of mailboxes, IPCs and libraries. */
export function exampleFirmware(order: ByteOrder = "little"): FirmwareDescription & Descriptors {
  return {
    order,
    firmware: {
      m_xFirmwareID: uuidFromName("urn:assay.example:firmware"),
      m_xFamilyID: uuidFromName("urn:assay.example:family"),
      m_eFirmware_Type: 1,
    },
    processes: [0x4000, 0x4100, 0x4101].map((m_xID, index) => ({
      m_pvProcessCode: 4,
      m_uLength_Process_CODE: 1024,
      m_uLength_Process_CONSTANTS: 128,
      m_uLength_Process_VD: 256,
      m_uLength_Process_NVD: 64,
      m_eVRE: 1,
      m_xID,
      m_xKernel_Mailbox: 0x4200 + index,
      m_uParent_Process: Math.max(0, index - 1),
      m_uSizeStack: 2048,
    })),
    mailboxes: [0, 1].map((index) => ({ m_xID: 0x4100 + index, m_uIX_Owner: index, m_uIX_Sender: 2 })),
    ipcs: [0, 1].map((index) => ({ m_xID: 0x4100 + index, m_uLength_IPC: 256, m_uIX_Writer: index, m_uIX_Reader: 2 })),
    libraries: [0x4100, 0x4101].map((m_xID) => ({
      m_uLength_LIB_CODE: 512,
      m_uLength_LIB_CONSTANTS: 32,
      m_uAssigned_Process: 0b011,
      m_xID,
    })),
    llos: [],
  };
}

/** Memory limits within which that application fits. */
export const EXAMPLE_LIMITS = {
  maxStacksSum: 8192,
  partitionSize: 65536,
  partitionSizeNvd: 65536,
  partitionSizeVd: 16384,
  regionSizeNvd: 4096,
  regionSizeVd: 4096,
};
