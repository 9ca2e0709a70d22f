/** Statuses and capabilities. No number differs between the editions; OpenThread's only adds some. */

/** Section 6. Those from 22 to 109 are OpenThread's. */
export const Status = {
  OK: 0,
  FAILURE: 1,
  UNIMPLEMENTED: 2,
  INVALID_ARGUMENT: 3,
  INVALID_STATE: 4,
  INVALID_COMMAND: 5,
  INVALID_INTERFACE: 6,
  INTERNAL_ERROR: 7,
  SECURITY_ERROR: 8,
  PARSE_ERROR: 9,
  IN_PROGRESS: 10,
  NOMEM: 11,
  BUSY: 12,
  PROP_NOT_FOUND: 13,
  PACKET_DROPPED: 14,
  EMPTY: 15,
  CMD_TOO_BIG: 16,
  NO_ACK: 17,
  CCA_FAILURE: 18,
  ALREADY: 19,
  ITEM_NOT_FOUND: 20,
  INVALID_COMMAND_FOR_PROP: 21,
  UNKNOWN_NEIGHBOR: 22,
  NOT_CAPABLE: 23,
  RESPONSE_TIMEOUT: 24,
  SWITCHOVER_DONE: 25,
  SWITCHOVER_FAILED: 26,
  JOIN_FAILURE: 104,
  JOIN_SECURITY: 105,
  JOIN_NO_PEERS: 106,
  JOIN_INCOMPATIBLE: 107,
  JOIN_RSP_TIMEOUT: 108,
  JOIN_SUCCESS: 109,
  RESET_POWER_ON: 112,
  RESET_EXTERNAL: 113,
  RESET_SOFTWARE: 114,
  RESET_FAULT: 115,
  RESET_CRASH: 116,
  RESET_ASSERT: 117,
  RESET_OTHER: 118,
  RESET_UNKNOWN: 119,
  RESET_WATCHDOG: 120,
} as const;

/** Section 5.5.6. Of OpenThread's additions, those that tell what kind of device it is. */
export const Cap = {
  LOCK: 1,
  NET_SAVE: 2,
  HBO: 3,
  POWER_SAVE: 4,
  COUNTERS: 5,
  JAM_DETECT: 6,
  PEEK_POKE: 7,
  WRITABLE_RAW_STREAM: 8,
  GPIO: 9,
  TRNG: 10,
  CMD_MULTI: 11,
  IEEE_802_15_4_2003: 16,
  IEEE_802_15_4_2006: 17,
  IEEE_802_15_4_2011: 18,
  IEEE_802_15_4_PIB: 21,
  IEEE_802_15_4_2450MHZ_OQPSK: 24,
  IEEE_802_15_4_915MHZ_OQPSK: 25,
  IEEE_802_15_4_868MHZ_OQPSK: 26,
  IEEE_802_15_4_915MHZ_BPSK: 27,
  IEEE_802_15_4_868MHZ_BPSK: 28,
  IEEE_802_15_4_915MHZ_ASK: 29,
  IEEE_802_15_4_868MHZ_ASK: 30,
  CONFIG_FTD: 32,
  CONFIG_MTD: 33,
  CONFIG_RADIO: 34,
  ROLE_ROUTER: 48,
  ROLE_SLEEPY: 49,
  NET_THREAD_1_0: 52,
  NET_THREAD_1_1: 53,
  NET_THREAD_1_2: 54,
  RCP_API_VERSION: 64,
  RCP_MIN_HOST_API_VERSION: 65,
  MAC_WHITELIST: 512,
  MAC_RAW: 513,
  OOB_STEERING_DATA: 514,
  THREAD_COMMISSIONER: 1024,
  THREAD_BA_PROXY: 1025,
} as const;

export type CapName = keyof typeof Cap;

export const InterfaceType = { BOOTLOADER: 0, ZIGBEE_IP: 2, THREAD: 3 } as const;
export const Role = { DETACHED: 0, CHILD: 1, ROUTER: 2, LEADER: 3, DISABLED: 4 } as const;
export const ScanState = { IDLE: 0, BEACON: 1, ENERGY: 2, DISCOVER: 3 } as const;

export const MAJOR_VERSION = 4;

/** The first of the commands, properties, capabilities and statuses that are kept for experiments. */
export const EXPERIMENTAL = 2_000_000;

export function isResetCause(status: number | undefined): boolean {
  return status !== undefined && status >= 112 && status <= 127;
}

/** The name of a number in one of these tables, or else the number. */
export function nameIn(table: Readonly<Record<string, number>>, value: number): string {
  return Object.keys(table).find((name) => table[name] === value) ?? String(value);
}

/** The centre of an IEEE 802.15.4 channel in the 2.4 GHz band, in kilohertz. */
export function frequencyOf(channel: number): number | undefined {
  return channel >= 11 && channel <= 26 ? 2_405_000 + 5000 * (channel - 11) : undefined;
}
