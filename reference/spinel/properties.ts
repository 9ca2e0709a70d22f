/** The properties of the draft, and those of OpenThread's that the reference serves or that hold secrets. */
import type { CapName } from "./numbers.ts";
import type { Value } from "./packing.ts";
import type { Id } from "./requirements.ts";

/** `out` is a stream from the NCP, and `in-out` one that the host can write as well. */
export type Access = "r" | "rw" | "w" | "out" | "in-out";

export interface Layout {
  id: number;
  /** Absent where the draft lacks the property. */
  section?: string;
  access: Access;
  signature: string;
  /** The layout in which the host writes it, where that differs. */
  written?: string;
  /** The capability that brings it. */
  cap?: CapName;
  optional?: boolean;
  /** The least and the greatest value. */
  range?: readonly [number, number];
  /** The length of a blob. */
  size?: number;
  /** The value after a reset, where one is stated. */
  initial?: Value;
  /** How many fields of a list's item name it; 1 when absent. */
  key?: number;
  /** The list changes only through INSERT and REMOVE. */
  noSet?: boolean;
  secret?: boolean;
  /** The value is itself a list of properties. */
  nested?: boolean;
}

export interface Property extends Layout {
  name: PropertyName;
  /** The rule that a malformed value breaks. */
  rule: Id;
}

type More = Omit<Layout, "id" | "section" | "access" | "signature">;

function row(id: number, section: string | undefined, access: Access, signature: string, more?: More): Layout {
  return { id, section, access, signature, ...more };
}

function group<Name extends string>(rule: Id, rows: Record<Name, Layout>): Record<Name, Layout & { rule: Id }> {
  const entries = Object.entries<Layout>(rows).map(([name, layout]) => [name, { ...layout, rule }]);
  return Object.fromEntries(entries);
}

const added = undefined;
const secret = { secret: true };
const dataset = { nested: true };

/** A packet and its metadata (5.6.2.1). */
const PACKET = "d?ccSdd";

const table = {
  ...group("spinel/5.5/values", {
    LAST_STATUS: row(0, "5.5.1", "r", "i"),
    PROTOCOL_VERSION: row(1, "5.5.2", "r", "ii"),
    NCP_VERSION: row(2, "5.5.3", "r", "U"),
    INTERFACE_TYPE: row(3, "5.5.4", "r", "i"),
    INTERFACE_VENDOR_ID: row(4, "5.5.5", "r", "i"),
    CAPS: row(5, "5.5.6", "r", "A(i)"),
    INTERFACE_COUNT: row(6, "5.5.7", "r", "C"),
    POWER_STATE: row(7, "5.5.8", "rw", "C", { range: [0, 4] }),
    HWADDR: row(8, "5.5.9", "r", "E"),
    LOCK: row(9, "5.5.10", "rw", "b", { cap: "LOCK" }),
    UART_BITRATE: row(256, "A.1.1", "rw", "L", { optional: true }),
    RCP_API_VERSION: row(176, added, "r", "i", { cap: "RCP_API_VERSION" }),
    RCP_MIN_HOST_API_VERSION: row(177, added, "r", "i", { cap: "RCP_MIN_HOST_API_VERSION" }),
  }),
  ...group("spinel/5.6/values", {
    STREAM_DEBUG: row(112, "5.6.1", "out", "D"),
    STREAM_RAW: row(113, "5.6.2", "in-out", PACKET),
    STREAM_NET: row(114, "5.6.3", "in-out", PACKET),
    STREAM_NET_INSECURE: row(115, "5.6.4", "in-out", PACKET),
  }),
  ...group("spinel/5.7/values", {
    PHY_ENABLED: row(32, "5.7.1", "rw", "b"),
    PHY_CHAN: row(33, "5.7.2", "rw", "C"),
    PHY_CHAN_SUPPORTED: row(34, "5.7.3", "r", "A(C)"),
    PHY_FREQ: row(35, "5.7.4", "r", "L"),
    PHY_CCA_THRESHOLD: row(36, "5.7.5", "rw", "c"),
    PHY_TX_POWER: row(37, "5.7.6", "rw", "c"),
    PHY_RSSI: row(38, "5.7.7", "r", "c"),
    PHY_RX_SENSITIVITY: row(39, "5.7.8", "r", "c"),
  }),
  ...group("spinel/5.8/values", {
    MAC_SCAN_STATE: row(48, "5.8.1", "rw", "C", { range: [0, 3] }),
    MAC_SCAN_MASK: row(49, "5.8.2", "rw", "A(C)"),
    MAC_SCAN_PERIOD: row(50, "5.8.3", "rw", "S"),
    MAC_SCAN_BEACON: row(51, "5.8.4", "out", "Cct(ESSc)t(iCU?dd)"),
    MAC_15_4_LADDR: row(52, "5.8.5", "rw", "E"),
    MAC_15_4_SADDR: row(53, "5.8.6", "rw", "S"),
    MAC_15_4_PANID: row(54, "5.8.7", "rw", "S"),
    MAC_RAW_STREAM_ENABLED: row(55, "5.8.8", "rw", "b"),
    MAC_PROMISCUOUS_MODE: row(56, "5.8.9", "rw", "C", { range: [0, 2] }),
    MAC_ENERGY_SCAN_RESULT: row(57, "5.8.10", "out", "Cc"),
    MAC_WHITELIST: row(4864, "5.8.11", "rw", "A(t(E?c))", { cap: "MAC_WHITELIST" }),
    MAC_WHITELIST_ENABLED: row(4865, "5.8.12", "rw", "b", { cap: "MAC_WHITELIST" }),
    MAC_RX_ON_WHEN_IDLE_MODE: row(59, added, "w", "b"),
    RCP_MAC_KEY: row(2048, added, "w", "D", secret),
  }),
  ...group("spinel/5.9/values", {
    NET_SAVED: row(64, "5.9.1", "r", "b"),
    NET_IF_UP: row(65, "5.9.2", "rw", "b"),
    NET_STACK_UP: row(66, "5.9.3", "rw", "b"),
    NET_ROLE: row(67, "5.9.4", "rw", "C", { range: [0, 3] }),
    NET_NETWORK_NAME: row(68, "5.9.5", "rw", "U"),
    NET_XPANID: row(69, "5.9.6", "rw", "D"),
    NET_MASTER_KEY: row(70, "5.9.7", "rw", "D", secret),
    NET_KEY_SEQUENCE_COUNTER: row(71, "5.9.8", "rw", "L"),
    NET_PARTITION_ID: row(72, "5.9.9", "rw", "L"),
    NET_REQUIRE_JOIN_EXISTING: row(73, "5.9.10", "rw", "b"),
    NET_KEY_SWITCH_GUARDTIME: row(74, "5.9.11", "rw", "L"),
    NET_PSKC: row(75, "5.9.12", "rw", "D", secret),
  }),
  ...group("spinel/5.10/values", {
    IPV6_LL_ADDR: row(96, "5.10.1", "r", "6"),
    IPV6_ML_ADDR: row(97, "5.10.2", "r", "6"),
    IPV6_ML_PREFIX: row(98, "5.10.3", "rw", "6C"),
    IPV6_ADDRESS_TABLE: row(99, "5.10.4", "rw", "A(t(6CLLC))"),
    IPV6_ICMP_PING_OFFLOAD: row(101, "5.10.5", "rw", "b", { initial: false }),
  }),
  ...group("spinel/5.11/values", {
    DEBUG_TEST_ASSERT: row(16384, "5.11.1", "r", "b"),
    DEBUG_NCP_LOG_LEVEL: row(16385, "5.11.2", "rw", "C", { range: [0, 7] }),
  }),
  ...group("spinel/7.2/values", {
    THREAD_LEADER_ADDR: row(80, "7.2.1", "r", "6"),
    THREAD_PARENT: row(81, "7.2.2", "r", "ES"),
    THREAD_CHILD_TABLE: row(82, "7.2.3", "r", "A(t(ES))"),
    THREAD_LEADER_RID: row(83, "7.2.4", "r", "C"),
    THREAD_LEADER_WEIGHT: row(84, "7.2.5", "r", "C"),
    THREAD_LOCAL_LEADER_WEIGHT: row(85, "7.2.6", "rw", "C"),
    THREAD_NETWORK_DATA: row(86, "7.2.7", "r", "D"),
    THREAD_NETWORK_DATA_VERSION: row(87, "7.2.8", "r", "S"),
    THREAD_STABLE_NETWORK_DATA: row(88, "7.2.9", "r", "D"),
    THREAD_STABLE_NETWORK_DATA_VERSION: row(89, "7.2.10", "r", "S"),
    // B.8 leaves the last field out.
    THREAD_ON_MESH_NETS: row(90, "7.2.11", "rw", "A(t(6CbC?b))"),
    THREAD_LOCAL_ROUTES: row(91, "7.2.12", "rw", "A(t(6CbC))"),
    THREAD_ASSISTING_PORTS: row(92, "7.2.13", "rw", "A(S)"),
    THREAD_ALLOW_LOCAL_NET_DATA_CHANGE: row(93, "7.2.14", "rw", "b"),
    THREAD_MODE: row(94, "7.2.15", "rw", "C"),
    THREAD_CHILD_TIMEOUT: row(5376, "7.2.16", "rw", "L"),
    THREAD_RLOC16: row(5377, "7.2.17", "rw", "S"),
    THREAD_ROUTER_UPGRADE_THRESHOLD: row(5378, "7.2.18", "rw", "C"),
    THREAD_CONTEXT_REUSE_DELAY: row(5379, "7.2.19", "rw", "L"),
    THREAD_NETWORK_ID_TIMEOUT: row(5380, "7.2.20", "rw", "C"),
    THREAD_ACTIVE_ROUTER_IDS: row(5381, "7.2.21", "rw", "A(C)"),
    THREAD_RLOC16_DEBUG_PASSTHRU: row(5382, "7.2.22", "rw", "b", { initial: false }),
    THREAD_ROUTER_ROLE_ENABLED: row(5383, "7.2.23", "rw", "b"),
    THREAD_ROUTER_DOWNGRADE_THRESHOLD: row(5384, "7.2.24", "rw", "C"),
    THREAD_ROUTER_SELECTION_JITTER: row(5385, "7.2.25", "rw", "C"),
    THREAD_PREFERRED_ROUTER_ID: row(5386, "7.2.26", "w", "C"),
    THREAD_NEIGHBOR_TABLE: row(5387, "7.2.27", "r", "A(t(ESLCcCbLL))"),
    THREAD_CHILD_COUNT_MAX: row(5388, "7.2.28", "rw", "C"),
    THREAD_LEADER_NETWORK_DATA: row(5389, "7.2.29", "r", "D"),
    THREAD_STABLE_LEADER_NETWORK_DATA: row(5390, "7.2.30", "r", "D"),
    THREAD_JOINERS: row(5391, "7.2.31", "w", "A(t(UL?E))", { cap: "THREAD_COMMISSIONER", noSet: true, ...secret }),
    THREAD_COMMISSIONER_ENABLED: row(5392, "7.2.32", "rw", "b", { cap: "THREAD_COMMISSIONER" }),
    THREAD_BA_PROXY_ENABLED: row(5393, "7.2.33", "rw", "b", { cap: "THREAD_BA_PROXY" }),
    THREAD_BA_PROXY_STREAM: row(5394, "7.2.34", "in-out", "dSS", { cap: "THREAD_BA_PROXY", ...secret }),
    THREAD_DISCOVERY_SCAN_JOINER_FLAG: row(5395, "7.2.35", "rw", "b", { initial: false }),
    THREAD_DISCOVERY_SCAN_ENABLE_FILTERING: row(5396, "7.2.36", "rw", "b", { initial: false }),
    THREAD_DISCOVERY_SCAN_PANID: row(5397, "7.2.37", "rw", "S", { initial: 0xffff }),
    THREAD_STEERING_DATA: row(5398, "7.2.38", "w", "E", { cap: "OOB_STEERING_DATA" }),
    THREAD_ACTIVE_DATASET: row(5400, added, "rw", "A(t(iD))", dataset),
    THREAD_PENDING_DATASET: row(5401, added, "rw", "A(t(iD))", dataset),
    THREAD_MGMT_SET_ACTIVE_DATASET: row(5402, added, "w", "A(t(iD))", dataset),
    THREAD_MGMT_SET_PENDING_DATASET: row(5403, added, "w", "A(t(iD))", dataset),
    DATASET_RAW_TLVS: row(5408, added, "w", "D", secret),
    THREAD_UDP_FORWARD_STREAM: row(5412, added, "in-out", "D", secret),
    THREAD_MGMT_GET_ACTIVE_DATASET: row(5413, added, "w", "A(t(iD))", dataset),
    THREAD_MGMT_GET_PENDING_DATASET: row(5414, added, "w", "A(t(iD))", dataset),
    THREAD_NEW_DATASET: row(5416, added, "r", "A(t(iD))", dataset),
    THREAD_ACTIVE_DATASET_TLVS: row(5436, added, "rw", "D", secret),
    THREAD_PENDING_DATASET_TLVS: row(5437, added, "rw", "D", secret),
    THREAD_MGMT_SET_PENDING_DATASET_TLVS: row(5438, added, "w", "D", secret),
    MESHCOP_JOINER_COMMISSIONING: row(129, added, "w", "D", secret),
    MESHCOP_COMMISSIONER_JOINERS: row(131, added, "rw", "D", secret),
    MESHCOP_COMMISSIONER_MGMT_SET: row(6150, added, "w", "D", secret),
    MESHCOP_COMMISSIONER_GENERATE_PSKC: row(6151, added, "w", "D", secret),
  }),
  ...group("spinel/9.2/values", {
    HBO_MEM_MAX: row(10, "9.2.1", "rw", "L", { cap: "HBO", initial: 0 }),
    HBO_BLOCK_MAX: row(11, "9.2.2", "rw", "S", { cap: "HBO", initial: 32 }),
  }),
  ...group("spinel/10.1/values", {
    JAM_DETECT_ENABLE: row(4608, "10.1.1", "rw", "b", { cap: "JAM_DETECT", initial: false }),
    JAM_DETECTED: row(4609, "10.1.2", "r", "b", { cap: "JAM_DETECT" }),
    JAM_DETECT_RSSI_THRESHOLD: row(4610, "10.1.3", "rw", "c", { cap: "JAM_DETECT" }),
    JAM_DETECT_WINDOW: row(4611, "10.1.4", "rw", "c", { cap: "JAM_DETECT", range: [1, 64] }),
    JAM_DETECT_BUSY: row(4612, "10.1.5", "rw", "i", { cap: "JAM_DETECT", range: [1, 64] }),
    JAM_DETECT_HISTORY_BITMAP: row(4613, "10.1.6", "r", "LL", { cap: "JAM_DETECT" }),
  }),
  ...group("spinel/11.1/values", {
    GPIO_CONFIG: row(4096, "11.1.1", "rw", "A(t(CCU))", { cap: "GPIO", written: "A(t(CC?U))", noSet: true }),
    GPIO_STATE: row(4098, "11.1.2", "rw", "D", { cap: "GPIO" }),
    GPIO_STATE_SET: row(4099, "11.1.3", "w", "D", { cap: "GPIO" }),
    GPIO_STATE_CLEAR: row(4100, "11.1.4", "w", "D", { cap: "GPIO" }),
  }),
  ...group("spinel/12.1/values", {
    TRNG_32: row(4101, "12.1.1", "r", "L", { cap: "TRNG" }),
    TRNG_128: row(4102, "12.1.2", "r", "D", { cap: "TRNG", size: 16 }),
    TRNG_RAW_32: row(4103, "12.1.3", "r", "D", { cap: "TRNG" }),
  }),
};

/** The draft's names, without `PROP_`. */
export type PropertyName = keyof typeof table;

export const PROPERTIES: readonly Property[] = Object.entries(table).map(([name, layout]) => ({
  ...layout,
  name: name as PropertyName,
}));

export function propertyId(property: PropertyName | number): number {
  return typeof property === "number" ? property : table[property].id;
}

export function isStream({ access }: Layout): boolean {
  return access === "out" || access === "in-out";
}

export function isList({ signature }: Layout): boolean {
  return signature.startsWith("A(");
}

/** The layout of one item of a list, as INSERT and REMOVE carry it: a structure loses its length (4.5). */
export function itemSignature(list: string): string {
  return /^A\(t\((.*)\)\)$/.exec(list)?.[1] ?? /^A\((.*)\)$/.exec(list)?.[1] ?? list;
}
