/** For each rule, a header that breaks it, in each byte order. */
import { flip, utf8 } from "../../../reference/common/bytes.ts";
import type { ByteOrder } from "../../../reference/common/layout.ts";
import { EXAMPLE_LIMITS, exampleFirmware } from "../../../reference/gp-vpp-firmware-format/example.ts";
import { buildFirmware, readHeader } from "../../../reference/gp-vpp-firmware-format/messages.ts";
import type { Platform } from "../../../reference/gp-vpp-firmware-format/platform.ts";
import { type Id, type Key, vff } from "../../../reference/gp-vpp-firmware-format/requirements.ts";
import type { Specimen } from "../../engine/mod.ts";

type Firmware = ReturnType<typeof exampleFirmware>;
/** It alters the description, or gives the bytes to use. */
type Change = (firmware: Firmware, platform: Partial<Platform>) => unknown;

function asLlos(firmware: Firmware, entry: number = 8): void {
  const llos = { m_pvLLOSCode: entry, m_uLength_LLOS_CODE: 64, m_uLength_LLOS_CONSTANTS: 0, m_uLength_LLOS_VD: 16 };
  Object.assign(firmware, { processes: [], mailboxes: [], ipcs: [], libraries: [], llos: [llos] });
  firmware.firmware.m_eFirmware_Type = 8;
}

const BROKEN: Partial<Record<Key, Change>> = {
  "3/byte-order": (f) => f.order = f.order === "big" ? "little" : "big",
  "5/complete": (f) => buildFirmware(f).subarray(0, 100),
  "5/padding": (f) => flip(buildFirmware(f), readHeader(buildFirmware(f), 8)!.padding[0]),
  "5.1/version": (f) => f.firmware.m_uVersionFormat = 0x0100,
  "5.2/stack-words": (f) => f.processes[1].m_uSizeStack = 2050,
  "5.2/sorted": (f) => f.processes[2].m_xID = f.processes[1].m_xID,
  "5.2/main-first": (f) => f.processes[0].m_xID = 0x40ff,
  "5.3/sorted": (f) => f.mailboxes.reverse(),
  "5.4/sorted": (f) => f.ipcs.reverse(),
  "5.5/sorted": (f) => f.libraries.reverse(),
  "5.6/entry": (f) => asLlos(f, 64),
  "7.1/identifiers": (f) => f.firmware.m_xFamilyID = new Uint8Array(16),
  "7.1/length": (f) => f.firmware.m_uHeaderLength = 44,
  "7.1/counts": (_, platform) => platform.maxIpcs = 1,
  "7.1/type": (f) => f.firmware.m_eFirmware_Type = 3,
  "7.1/domain": (f) => (f.ipcs[1].m_xID = 0x8100, f.firmware.m_eFirmware_Type = f.order === "big" ? 4 : 1),
  "7.1/llos": (f) => (asLlos(f), f.firmware.m_uIPCCount = 1),
  "7.1/non-volatile": (_, platform) => platform.partitionSizeNvd = 4736,
  "7.1/volatile": (_, platform) => platform.partitionSizeVd = 7424,
  "7.1.1/tree": (f) => f.processes[1].m_uParent_Process = 2,
  "7.2/entry": (f) => f.processes[0].m_pvProcessCode = 0,
  "7.2/access": (f) => f.processes[0].m_eVRE = 0x100,
  "7.2/identifier": (f) => f.processes[1].m_xID = 0x4001,
  "7.2/kernel-mailbox": (f) => f.processes[1].m_xKernel_Mailbox = 0x4001,
  "7.2/parent": (f) => f.processes[0].m_uParent_Process = 1,
  "7.2/stack": (_, platform) => platform.maxStacksSum = 6143,
  "7.2/partition": (_, platform) => platform.partitionSize = 1472,
  "7.2/regions": (_, platform) => platform.regionSizeNvd = 1024,
  "7.3/identifier": (f) => f.mailboxes[0].m_xID = 0x4001,
  "7.3/unique": (f) => f.mailboxes[1].m_xID = f.processes[0].m_xKernel_Mailbox,
  "7.3/indices": (f) => f.mailboxes[0].m_uIX_Sender = 3,
  "7.3/distinct": (f) => f.mailboxes[0].m_uIX_Owner = 2,
  "7.4/identifier": (_, platform) => platform.ipcIds = [100, 0x100],
  "7.4/size": (_, platform) => platform.maxIpcSize = 255,
  "7.4/indices": (f) => f.ipcs[0].m_uIX_Writer = 3,
  "7.4/distinct": (f) => f.ipcs[0].m_uIX_Writer = 2,
  "7.5/identifier": (f) => f.libraries[0].m_xID = 0x4000,
  "7.5/shared": (f) => f.libraries[0].m_uAssigned_Process = 0b010,
  "7.5/not-all": (f) => f.libraries[0].m_uAssigned_Process = 0b111,
  "7.5/indices": (f) => f.libraries[0].m_uAssigned_Process = 0b1001,
  "7.5/regions": (f) => f.libraries[0].m_uLength_LIB_CODE = 4096,
};

const VALID: Record<string, Change> = {
  application: () => {},
  "low level operating system": (f) => asLlos(f),
  "length with its padding": (f) => f.firmware.m_uHeaderLength = 198,
  "one byte under each limit": (_, platform) =>
    Object.assign(platform, { partitionSizeNvd: 4737, partitionSizeVd: 7425, maxStacksSum: 6144, partitionSize: 1473 }),
};

function specimen(name: string, byteOrder: ByteOrder, change: Change, breaks?: Id): Specimen<Id> {
  return {
    name: `${name}, ${byteOrder}-endian`,
    breaks,
    make() {
      const [firmware, platform] = [exampleFirmware(byteOrder), { ...EXAMPLE_LIMITS }];
      const made = change(firmware, platform);
      const bytes = made instanceof Uint8Array && made.length > 16 ? made : buildFirmware(firmware);
      return { bytes, options: { extra: { byteOrder, platform: utf8(JSON.stringify(platform)) } } };
    },
  };
}

export const specimens: Specimen<Id>[] = (["little", "big"] as const).flatMap((order) => [
  ...Object.entries(VALID).map(([name, change]) => specimen(name, order, change)),
  ...Object.entries(BROKEN).map(([key, change]) => specimen(key, order, change, vff(key as Key))),
]);
