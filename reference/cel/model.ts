/** The information model of section 4, which every encoding reads into and writes from. */
import type { Item } from "../common/cbor/mod.ts";
import type { HashName } from "../common/crypto/hash.ts";
import type { Id } from "./requirements.ts";

export interface Digest {
  /** Its number in the TCG algorithm registry. */
  algorithm: number;
  value: Uint8Array;
}

export type Management =
  | { event: "cel_version"; major: number; minor: number }
  | { event: "firmware_end" }
  | { event: "cel_timestamp" | "state_trans"; value: number | bigint };

export type Content =
  /** TLV allows several events in one record. */
  | { type: "cel"; events: Management[] }
  | { type: "pcclient_std"; eventType: number | string; data: Uint8Array }
  | { type: "ima_template"; name: string; data: Uint8Array }
  /** The value of the content TLV, without its header. */
  | { type: "ima_tlv"; data: Uint8Array }
  /** Kept as it came, and still replayed. */
  | { type: "other"; id: number | string; data: Uint8Array | Item };

export interface CelRecord {
  /** Absent in native logs, and in systemd's own. */
  recnum?: number;
  /** `PCR`, `NV_INDEX`, or a dialect's own. */
  indexType: number;
  index: number;
  digests: Digest[];
  content: Content;
  /** Where it began in what was read. */
  offset?: number;
}

export const [RECNUM, PCR, NV_INDEX, DIGESTS] = [0, 1, 2, 3];
export const CONTENT_TYPES = { cel: 4, pcclient_std: 5, ima_template: 7, ima_tlv: 8 } as const;
export const MANAGEMENT_TYPES = { cel_version: 1, firmware_end: 2, cel_timestamp: 80, state_trans: 81 } as const;
export const STATES = { suspend: 0, hibernate: 1, kexec: 2 } as const;
export const ALGORITHMS: Readonly<Record<string, number>> = {
  sha1: 4,
  sha256: 11,
  sha384: 12,
  sha512: 13,
  sm3_256: 18,
  sha3_256: 39,
  sha3_384: 40,
  sha3_512: 41,
  sha: 4,
};
export const HASHES: Readonly<Record<number, HashName | undefined>> = {
  4: "sha1",
  11: "sha256",
  12: "sha384",
  13: "sha512",
  18: "sm3",
  39: "sha3-256",
  40: "sha3-384",
  41: "sha3-512",
};

const BIOS_EVENTS = "PREBOOT_CERT POST_CODE UNUSED NO_ACTION SEPARATOR ACTION EVENT_TAG S_CRTM_CONTENTS " +
  "S_CRTM_VERSION CPU_MICROCODE PLATFORM_CONFIG_FLAGS TABLE_OF_DEVICES COMPACT_HASH IPL IPL_PARTITION_DATA " +
  "NONHOST_CODE NONHOST_CONFIG NONHOST_INFO OMIT_BOOT_DEVICE_EVENTS";
const EFI_EVENTS = "VARIABLE_DRIVER_CONFIG VARIABLE_BOOT BOOT_SERVICES_APPLICATION BOOT_SERVICES_DRIVER " +
  "RUNTIME_SERVICES_DRIVER GPT_EVENT ACTION PLATFORM_FIRMWARE_BLOB HANDOFF_TABLES PLATFORM_FIRMWARE_BLOB2 " +
  "HANDOFF_TABLES2 VARIABLE_BOOT2";

export const EVENT_TYPES: Readonly<Record<string, number>> = Object.fromEntries([
  ...BIOS_EVENTS.split(" ").map((name, index) => [`EV_${name}`, index]),
  ...EFI_EVENTS.split(" ").map((name, index) => [`EV_EFI_${name}`, 0x80000001 + index]),
  ["EV_EFI_HCRTM_EVENT", 0x80000010],
  ["EV_EFI_VARIABLE_AUTHORITY", 0x800000e0],
]);

export function nameIn<Name extends string>(table: Readonly<Record<Name, number>>, value: unknown): Name | undefined {
  return (Object.keys(table) as Name[]).find((name) => table[name] === value || name === value);
}

export function isMeasured({ content }: CelRecord): boolean {
  if (content.type === "pcclient_std") return content.eventType !== EVENT_TYPES.EV_NO_ACTION;
  return content.type !== "cel" || content.events.some((event) => "value" in event);
}

/** A record that cannot be read into the model. */
export class Malformed extends Error {
  constructor(readonly requirement: Id, message: string, readonly offset: number) {
    super(message);
  }
}

/**
 * Reads the record of a binary log that begins at `at`, and gives where it ends; 0 where the bytes end first. Throws
 * `Malformed` where nothing after it can be trusted.
 */
export type BinaryReader = (bytes: Uint8Array, at: number, emit: (record: CelRecord | Malformed) => void) => number;

/** What `read` gives, or how the record is malformed. */
export function orMalformed(read: () => CelRecord): CelRecord | Malformed {
  try {
    return read();
  } catch (error) {
    if (error instanceof Malformed) return error;
    throw error;
  }
}
