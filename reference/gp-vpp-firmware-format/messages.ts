/** Section 5: the header's descriptors, and how they lie one after another. */
import { concat, concatAll } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { type ByteOrder, Layout, type RecordOf, u16, u32, u8, uuid } from "../common/layout.ts";

export const FORMAT_VERSION = 0x0200;

export const FIRMWARE = new Layout({
  m_xFirmwareID: uuid,
  m_xFamilyID: uuid,
  m_uHeaderLength: u16,
  m_uVersionFormat: u16,
  m_uVersionFirmware: u16,
  m_uProcessCount: u8,
  m_uMailboxesCount: u8,
  m_uIPCCount: u8,
  m_uLIBCount: u8,
  m_eFirmware_Type: u8,
  m_eSchedulingType: u8,
});

export const DESCRIPTORS = {
  processes: new Layout({
    m_pvProcessCode: u32,
    m_uLength_Process_CODE: u32,
    m_uLength_Process_CONSTANTS: u32,
    m_uLength_Process_VD: u32,
    m_uLength_Process_NVD: u32,
    m_eVRE: u32,
    m_xID: u16,
    m_xKernel_Mailbox: u16,
    m_uParent_Process: u16,
    m_uSizeStack: u16,
  }),
  mailboxes: new Layout({ m_xID: u16, m_uIX_Owner: u16, m_uIX_Sender: u16 }),
  ipcs: new Layout({ m_xID: u16, m_uLength_IPC: u16, m_uIX_Writer: u16, m_uIX_Reader: u16 }),
  libraries: new Layout({
    m_uLength_LIB_CODE: u32,
    m_uLength_LIB_CONSTANTS: u32,
    m_uAssigned_Process: u32,
    m_xID: u16,
  }),
  llos: new Layout({
    m_pvLLOSCode: u32,
    m_uLength_LLOS_CODE: u32,
    m_uLength_LLOS_CONSTANTS: u32,
    m_uLength_LLOS_VD: u32,
  }),
};

export type Group = keyof typeof DESCRIPTORS;
export const GROUPS = Object.keys(DESCRIPTORS) as Group[];
const ALIGNMENT: Record<Group, number> = { processes: 4, mailboxes: 2, ipcs: 2, libraries: 4, llos: 4 };
export const layoutOf = (group: Group): Layout<object> => DESCRIPTORS[group] as unknown as Layout<object>;

export type Descriptors = { [G in Group]: RecordOf<typeof DESCRIPTORS[G]>[] };
export type FirmwareDescriptor = RecordOf<typeof FIRMWARE>;

export interface Header extends Descriptors {
  firmware: FirmwareDescriptor;
  order: ByteOrder;
  /** Where each descriptor lies. */
  offsets: Record<Group, number[]>;
  /** Where the bytes lie that only align. */
  padding: number[];
  /** The sum that 7.1 gives as the length, which leaves the padding out. */
  sum: number;
  /** Where the last descriptor ends, or would end if the bytes went on. */
  end: number;
}

/** The order in which the format's major version reads as 1 or 2. */
function detectOrder(bytes: Uint8Array): ByteOrder {
  const at = FIRMWARE.offsetOf("m_uVersionFormat");
  return bytes[at + 1] === 0 && bytes[at] !== 0 ? "big" : "little";
}

/** Reads as many descriptors as the bytes hold. Undefined where not even the first is whole. */
export function readHeader(bytes: Uint8Array, llosType: number, order = detectOrder(bytes)): Header | undefined {
  const firmware = FIRMWARE.decode(bytes, order);
  if (!firmware) return undefined;
  const counts = firmware.m_eFirmware_Type === llosType
    ? [0, 0, 0, 0, 1]
    : [firmware.m_uProcessCount, firmware.m_uMailboxesCount, firmware.m_uIPCCount, firmware.m_uLIBCount, 0];
  const lists = <T>(): Record<Group, T[]> => ({ processes: [], mailboxes: [], ipcs: [], libraries: [], llos: [] });
  const [found, offsets, padding] = [lists<object>(), lists<number>(), [] as number[]];
  let [sum, end] = [FIRMWARE.size, FIRMWARE.size];
  for (const [index, group] of GROUPS.entries()) {
    for (let count = 0; count < counts[index]; count++) {
      while (end % ALIGNMENT[group] !== 0) padding.push(end++);
      const descriptor = layoutOf(group).decode(bytes.subarray(end), order);
      if (descriptor) offsets[group][found[group].push(descriptor) - 1] = end;
      sum += DESCRIPTORS[group].size;
      end += DESCRIPTORS[group].size;
    }
  }
  return { ...found as Descriptors, firmware, order, offsets, padding, sum, end };
}

export interface FirmwareDescription extends Partial<Descriptors> {
  /** The counts, the length and the format's version are worked out unless they are given. */
  firmware:
    & Partial<FirmwareDescriptor>
    & Pick<FirmwareDescriptor, "m_xFirmwareID" | "m_xFamilyID" | "m_eFirmware_Type">;
  order?: ByteOrder;
}

/** The header, then zeros up to a multiple of 16 bytes, so that it can be an OFL segment, then the body. */
export function buildFirmware(description: FirmwareDescription, body: Uint8Array = new Uint8Array(0)): Uint8Array {
  const { order = "little" } = description;
  const parts: Uint8Array[] = [];
  let [sum, end] = [FIRMWARE.size, FIRMWARE.size];
  for (const group of GROUPS) {
    const descriptors = description[group] ?? [];
    if (descriptors.length > 255) throw new InputError(`A header holds 255 ${group}, not ${descriptors.length}.`);
    for (const descriptor of descriptors) {
      parts.push(concat(new Uint8Array(-end & ALIGNMENT[group] - 1), layoutOf(group).encode(descriptor, order)));
      sum += DESCRIPTORS[group].size;
      end += parts.at(-1)!.length;
    }
  }
  const first = FIRMWARE.encode({
    m_uHeaderLength: sum,
    m_uVersionFormat: FORMAT_VERSION,
    m_uVersionFirmware: 0x0100,
    m_uProcessCount: description.processes?.length ?? 0,
    m_uMailboxesCount: description.mailboxes?.length ?? 0,
    m_uIPCCount: description.ipcs?.length ?? 0,
    m_uLIBCount: description.libraries?.length ?? 0,
    m_eSchedulingType: 1,
    ...description.firmware,
  }, order);
  return concatAll([first, ...parts, new Uint8Array(-end & 15), body]);
}
