/** Sections 5 and 7: the rules that a header must keep. */
import { uuidVersion } from "../common/uuid.ts";
import {
  type Descriptors,
  FIRMWARE,
  type FirmwareDescriptor,
  FORMAT_VERSION,
  type Header,
  layoutOf,
} from "./messages.ts";
import type { Platform } from "./platform.ts";
import type { Key } from "./requirements.ts";

export type Report = (rule: Key, broken: boolean, place: { path: string; offset: number }) => void;
type Check<T> = (rule: Key, field: keyof T & string, broken: boolean) => void;

/** The rules whose outcome depends on a constant of the platform. */
export const OF_THE_PLATFORM: readonly Key[] = [
  "5.2/main-first",
  "7.1/counts",
  "7.1/type",
  "7.1/domain",
  "7.2/access",
  "7.2/identifier",
  "7.2/kernel-mailbox",
  "7.2/stack",
  "7.3/identifier",
  "7.4/identifier",
  "7.4/size",
  "7.5/identifier",
];

type Identified = keyof typeof RANGES;
const RANGES = { processes: "processIds", mailboxes: "mailboxIds", ipcs: "ipcIds", libraries: "libraryIds" } as const;

const total = (numbers: number[]): number => numbers.reduce((sum, number) => sum + number, 0);

export class HeaderJudge {
  readonly #application: boolean;

  constructor(private readonly header: Header, private readonly platform: Platform, private readonly report: Report) {
    this.#application = [platform.typeApp, platform.typeSysApp].includes(header.firmware.m_eFirmware_Type);
  }

  judge(bytes: Uint8Array): void {
    const { end, padding } = this.header;
    this.report("5/complete", end > bytes.length, { path: "header", offset: bytes.length });
    for (const offset of padding) this.report("5/padding", bytes[offset] > 0, { path: "padding", offset });
    this.#firmware();
    if (end > bytes.length) return;
    this.#processes();
    this.#channels();
    this.#libraries();
    this.#each("llos", (llos, check) => {
      check("5.6/entry", "m_pvLLOSCode", llos.m_pvLLOSCode >= llos.m_uLength_LLOS_CODE);
    });
  }

  #each<G extends keyof Descriptors>(
    group: G,
    visit: (descriptor: Descriptors[G][number], check: Check<Descriptors[G][number]>, index: number) => void,
  ): void {
    for (const [index, descriptor] of (this.header[group] as Descriptors[G][number][]).entries()) {
      visit(descriptor, (rule, field, broken) => {
        const offset = this.header.offsets[group][index] + layoutOf(group).offsetOf(field as never);
        this.report(rule, broken, { path: `${group}[${index}].${field}`, offset });
      }, index);
    }
  }

  #firmware(): void {
    const { header: { firmware, processes, ipcs, libraries, sum, end }, platform } = this;
    const check: Check<FirmwareDescriptor> = (rule, path, broken) =>
      this.report(rule, broken, { path, offset: FIRMWARE.offsetOf(path) });
    for (const id of ["m_xFirmwareID", "m_xFamilyID"] as const) {
      check("7.1/identifiers", id, uuidVersion(firmware[id]) !== 5);
    }
    check("7.1/length", "m_uHeaderLength", ![sum, end].includes(firmware.m_uHeaderLength));
    check("5.1/version", "m_uVersionFormat", firmware.m_uVersionFormat !== FORMAT_VERSION);
    const limits = [
      ["m_uProcessCount", platform.maxProcesses],
      ["m_uMailboxesCount", platform.maxMailboxes],
      ["m_uIPCCount", platform.maxIpcs],
      ["m_uLIBCount", platform.maxLibraries],
    ] as const;
    for (const [count, limit] of limits) {
      check("7.1/counts", count, firmware[count] > limit);
      check("7.1/llos", count, firmware.m_eFirmware_Type === platform.typeLlos && firmware[count] > 0);
    }
    const types = [platform.typeApp, platform.typeVpp, platform.typeSysApp, platform.typeLlos];
    check("7.1/type", "m_eFirmware_Type", !types.includes(firmware.m_eFirmware_Type));
    check("7.1/type", "m_eSchedulingType", !platform.schedulingTypes.includes(firmware.m_eSchedulingType));
    check("7.1.1/tree", "m_uProcessCount", this.#application && firmware.m_uProcessCount === 0);
    const stacks = total(processes.map((process) => process.m_uSizeStack));
    const lasting = total([
      ...processes.flatMap((p) => [p.m_uLength_Process_CODE, p.m_uLength_Process_CONSTANTS, p.m_uLength_Process_NVD]),
      ...libraries.flatMap((library) => [library.m_uLength_LIB_CODE, library.m_uLength_LIB_CONSTANTS]),
    ]);
    const passing = total([...processes.map((p) => p.m_uLength_Process_VD), ...ipcs.map((ipc) => ipc.m_uLength_IPC)]);
    check("7.1/non-volatile", "m_uProcessCount", lasting >= platform.partitionSizeNvd);
    check("7.1/volatile", "m_uProcessCount", passing + stacks >= platform.partitionSizeVd);
    check("7.2/stack", "m_uProcessCount", stacks > platform.maxStacksSum);
  }

  #processes(): void {
    const { header: { processes }, platform } = this;
    this.#identifiers("processes", "5.2/sorted", "7.2/identifier");
    this.#each("processes", (process, check, index) => {
      const { m_pvProcessCode: entry, m_uParent_Process: parent, m_uSizeStack: stack } = process;
      const { m_uLength_Process_CODE: code, m_uLength_Process_VD: data } = process;
      const lasting = [code, process.m_uLength_Process_CONSTANTS, process.m_uLength_Process_NVD];
      check("5.2/main-first", "m_xID", this.#application && index === 0 && process.m_xID !== platform.mainProcess);
      check("7.2/entry", "m_pvProcessCode", entry === 0 || entry >= code);
      check("7.2/access", "m_eVRE", (process.m_eVRE & ~platform.virtualRegisters) !== 0);
      check("7.2/kernel-mailbox", "m_xKernel_Mailbox", this.#outOfRange(process.m_xKernel_Mailbox, "mailboxes"));
      // The first process of a VPP firmware has no parent in it either, whatever its identifier.
      const wrongParent = index === 0 ? this.#application && parent !== 0 : parent === index;
      check("7.2/parent", "m_uParent_Process", wrongParent || parent >= processes.length);
      check("7.1.1/tree", "m_uParent_Process", this.#application && !this.#descendsFromMain(index));
      check("5.2/stack-words", "m_uSizeStack", stack % 4 !== 0);
      check("7.2/stack", "m_uSizeStack", stack < platform.minStack);
      check("7.2/partition", "m_uLength_Process_CODE", total(lasting) + data >= platform.partitionSize);
      check("7.2/regions", "m_uLength_Process_CODE", Math.max(...lasting) >= platform.regionSizeNvd);
      check("7.2/regions", "m_uLength_Process_VD", Math.max(data, stack) >= platform.regionSizeVd);
    });
  }

  #descendsFromMain(index: number): boolean {
    const { processes } = this.header;
    for (let steps = 0; index !== 0 && index < processes.length && steps < processes.length; steps++) {
      index = processes[index].m_uParent_Process;
    }
    return index === 0;
  }

  #channels(): void {
    const { header: { processes }, platform } = this;
    this.#identifiers("mailboxes", "5.3/sorted", "7.3/identifier");
    this.#each("mailboxes", ({ m_xID, m_uIX_Owner: owner, m_uIX_Sender: sender }, check) => {
      check("7.3/unique", "m_xID", processes.some((process) => process.m_xKernel_Mailbox === m_xID));
      check("7.3/indices", "m_uIX_Owner", owner >= processes.length);
      check("7.3/indices", "m_uIX_Sender", sender >= processes.length);
      check("7.3/distinct", "m_uIX_Sender", owner === sender);
    });
    this.#identifiers("ipcs", "5.4/sorted", "7.4/identifier");
    this.#each("ipcs", ({ m_uLength_IPC: length, m_uIX_Writer: writer, m_uIX_Reader: reader }, check) => {
      check("7.4/size", "m_uLength_IPC", length > platform.maxIpcSize || length >= platform.regionSizeVd);
      check("7.4/indices", "m_uIX_Writer", writer >= processes.length);
      check("7.4/indices", "m_uIX_Reader", reader >= processes.length);
      check("7.4/distinct", "m_uIX_Reader", writer === reader);
    });
  }

  #libraries(): void {
    const count = this.header.processes.length;
    this.#identifiers("libraries", "5.5/sorted", "7.5/identifier");
    this.#each("libraries", (library, check) => {
      const users = library.m_uAssigned_Process.toString(2).replaceAll("0", "").length;
      const largest = Math.max(library.m_uLength_LIB_CODE, library.m_uLength_LIB_CONSTANTS);
      check("7.5/shared", "m_uAssigned_Process", users < 2);
      check("7.5/not-all", "m_uAssigned_Process", users >= count);
      check("7.5/indices", "m_uAssigned_Process", library.m_uAssigned_Process >= 2 ** count);
      check("7.5/regions", "m_uLength_LIB_CODE", largest >= this.platform.regionSizeNvd);
    });
  }

  #identifiers(group: Identified, sorted: Key, range: Key): void {
    const { header, platform } = this;
    const domains = { [platform.typeApp]: platform.domainApp, [platform.typeVpp]: platform.domainVpp };
    // The text gives a system application no domain, but all its identifiers are still in one.
    const domain = domains[header.firmware.m_eFirmware_Type] ?? (header.processes[0]?.m_xID ?? 0) >> 14;
    this.#each(group, ({ m_xID: id }, check, index) => {
      check(sorted, "m_xID", index > 0 && header[group][index - 1].m_xID >= id);
      check(range, "m_xID", this.#outOfRange(id, group));
      check("7.1/domain", "m_xID", group !== "libraries" && id >> 14 !== domain);
    });
  }

  #outOfRange(id: number, group: Identified): boolean {
    const [first, last] = this.platform[RANGES[group]];
    const crosses = group !== "libraries" && this.platform.crossDomainIds.includes(id);
    return !crosses && ((id & 0x3fff) < first || (id & 0x3fff) > last);
  }
}
