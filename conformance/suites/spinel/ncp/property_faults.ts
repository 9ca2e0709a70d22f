/** Wrong NCPs, for which properties exist and what they hold. */
import { about, command } from "../../../../reference/spinel/frame.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { answers, lacks, mirror, reports, takes } from "../tampering.ts";
import type { NcpShape } from "./shape.ts";

const { waive, tamper } = faultMakers<NcpShape>();

export const propertyFaults: Fault<NcpShape>[] = [
  tamper("no-power-state", "spinel/5.5/required", "lacks a core property", lacks("POWER_STATE")),
  tamper("no-sensitivity", "spinel/7/required", "lacks a PHY property", lacks("PHY_RX_SENSITIVITY")),
  tamper("eui-48", "spinel/5.5/values", "has a six-byte address", reports("HWADDR", "020000000001")),
  tamper("version-5", "spinel/5.5.2/major", "reports version 5", reports("PROTOCOL_VERSION", "0501")),
  tamper("bare-version", "spinel/5.5.3/format", "gives only a number", reports("NCP_VERSION", "3100")),
  tamper("type-1", "spinel/5.5.4/type", "reports an undefined type", reports("INTERFACE_TYPE", "01")),
  tamper("zigbee", "spinel/7/interface-type", "lists Thread as a ZigBee device", reports("INTERFACE_TYPE", "02")),
  tamper("no-save", "spinel/7/net-save", "lists only Thread", reports("CAPS", "34")),
  tamper("two-interfaces", "spinel/5.5.7/count", "counts two interfaces", reports("INTERFACE_COUNT", "02")),
  tamper("new-address", "spinel/5.5.9/static", "makes up its address", () => {
    let count = 0;
    return reports("HWADDR", (right) => right.with(7, count++))();
  }),
  waive("spinel/5.5.6/unlisted", { variant: "minimal" }),
  tamper(
    "unlisted-peek",
    "spinel/5.5.6/unlisted",
    "serves PEEK without listing it",
    answers("PEEK", ({ values }) => command("PEEK_RET", ...values, new Uint8Array(1))),
    { variant: "minimal" },
  ),
  tamper(
    "no-whitelist-switch",
    "spinel/5.5.6/listed",
    "lists a whitelist that cannot be enabled",
    lacks("MAC_WHITELIST_ENABLED"),
  ),
  tamper(
    "fixed-timeout",
    "spinel/5.1/writable",
    "has a fixed child timeout",
    reports("THREAD_CHILD_TIMEOUT", "f0000000"),
  ),
  tamper("drops-pskc", "spinel/5.1/writable", "mirrors a PSKc and drops it", answers("SET NET_PSKC", mirror)),
  tamper(
    "reversed-address",
    "spinel/5.1/writable",
    "stores its long address in the radio's order",
    takes("SET MAC_15_4_LADDR", ({ payload }) => about("SET", "MAC_15_4_LADDR", payload.toReversed())),
    { variant: "rcp" },
  ),
  tamper("megahertz", "spinel/5.7/values", "gives two bytes of frequency", reports("PHY_FREQ", "6509")),
  tamper("mode-3", "spinel/5.8/values", "has a fourth promiscuous mode", reports("MAC_PROMISCUOUS_MODE", "03")),
  tamper("role-4", "spinel/5.9/values", "has a role that the draft lacks", reports("NET_ROLE", "04")),
  tamper(
    "half-prefix",
    "spinel/5.10/values",
    "gives half a prefix",
    reports("IPV6_ML_PREFIX", (right) => right.slice(0, 8)),
  ),
  tamper("level-8", "spinel/5.11/values", "has a ninth log level", reports("DEBUG_NCP_LOG_LEVEL", "08")),
  tamper("short-version", "spinel/7.2/values", "gives one byte of two", reports("THREAD_NETWORK_DATA_VERSION", "01")),
  tamper("offload-on", "spinel/5.10.5/default", "starts with ping offload", reports("IPV6_ICMP_PING_OFFLOAD", "01")),
  tamper(
    "filters-pan-0",
    "spinel/7.2/defaults",
    "starts with a PAN filter",
    reports("THREAD_DISCOVERY_SCAN_PANID", "0000"),
  ),
  tamper(
    "fixed-level",
    "spinel/5.11.2/log-level",
    "only pretends to set its log level",
    answers("SET DEBUG_NCP_LOG_LEVEL", mirror),
  ),
  tamper(
    "assert-true",
    "spinel/5.11.1/assert",
    "answers true",
    answers("GET DEBUG_TEST_ASSERT", () => about("IS", "DEBUG_TEST_ASSERT", [1])),
  ),
];
