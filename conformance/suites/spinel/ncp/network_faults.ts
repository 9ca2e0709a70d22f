/** Wrong NCPs, for the radio and the network. */
import { about, withHeader } from "../../../../reference/spinel/frame.ts";
import { ScanState, Status } from "../../../../reference/spinel/numbers.ts";
import type { Value } from "../../../../reference/spinel/packing.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { answers, type Match, matches, replies, reports, sends, takes, type Tamper } from "../tampering.ts";
import type { NcpShape } from "./shape.ts";

const { waive, tamper } = faultMakers<NcpShape>();

const roundsUp = (name: "PHY_CCA_THRESHOLD" | "PHY_TX_POWER"): Tamper =>
  takes(`SET ${name}`, ({ payload }) => about("SET", name, [payload[0] + 1 & 0xfe]));

/** Refuses packets for their metadata. */
const picky = (dislikes: (metadata: Value[]) => boolean): Tamper =>
  answers(({ property, values }) => property?.name === "STREAM_NET" && dislikes(values.slice(1)), Status.PARSE_ERROR);

const scansEnergy = (kind: number): Tamper =>
  takes(
    (frame) => matches("SET MAC_SCAN_STATE", frame) && frame.values[0] === kind,
    () => about("SET", "MAC_SCAN_STATE", [ScanState.ENERGY]),
  );

const wipesAfter = (match: Match, name: "NET_XPANID" | "NET_MASTER_KEY"): Tamper => () => ({
  incoming: (frame) =>
    matches(match, frame) ? [frame.bytes, withHeader(about("SET", name, new Uint8Array(16)), {})] : undefined,
});

export const networkFaults: Fault<NcpShape>[] = [
  waive("spinel/5.7.2/supported"),
  tamper(
    "no-channel-26",
    "spinel/5.7.3/usable",
    "lists a channel that it refuses",
    answers(({ property, payload }) => property?.name === "PHY_CHAN" && payload[0] === 26, Status.INVALID_ARGUMENT),
  ),
  tamper(
    "band-ends-early",
    "spinel/5.7.4/frequency",
    "gives 0 kHz for channel 26",
    sends(
      ({ property, values }) => property?.name === "PHY_FREQ" && values[0] === 2_480_000,
      () => about("IS", "PHY_FREQ", [0, 0, 0, 0]),
    ),
  ),
  tamper("threshold-up", "spinel/5.7.5/round-down", "rounds its threshold up", roundsUp("PHY_CCA_THRESHOLD")),
  tamper("power-up", "spinel/5.7.6/round-down", "rounds its power up", roundsUp("PHY_TX_POWER")),
  tamper(
    "one-channel",
    "spinel/5.8.1/energy",
    "scans only the first channel",
    takes("SET MAC_SCAN_MASK", ({ payload }) => about("SET", "MAC_SCAN_MASK", payload.slice(0, 1))),
  ),
  tamper("scans-forever", "spinel/5.8.1/idle", "never goes idle", reports("MAC_SCAN_STATE", "02")),
  tamper(
    "exact-power",
    "spinel/5.7.6/round-down",
    "refuses a power that it lacks",
    answers((frame) => matches("SET PHY_TX_POWER", frame) && frame.payload[0] % 4 > 0, Status.INVALID_ARGUMENT),
  ),
  tamper(
    "always-assesses",
    "spinel/5.7.5/disable",
    "refuses a threshold of -128",
    answers((frame) => matches("SET PHY_CCA_THRESHOLD", frame) && frame.values[0] === -128, Status.INVALID_ARGUMENT),
  ),
  tamper(
    "no-active-scan",
    "spinel/5.8.1/beacon",
    "takes an active scan for an energy scan",
    scansEnergy(ScanState.BEACON),
  ),
  tamper(
    "no-discovery",
    "spinel/5.8.1/discover",
    "takes a discovery scan for an energy scan",
    scansEnergy(ScanState.DISCOVER),
  ),
  tamper(
    "swapped-pan-id",
    "spinel/5.8.1/beacon",
    "gives a beacon's PAN id high byte first",
    reports("MAC_SCAN_BEACON", (right) => right.with(14, right[15]).with(15, right[14])),
  ),
  waive("spinel/7.2.37/filter"),
  waive("spinel/5.8.9/filter"),
  waive("spinel/5.6.2.1/power-limit"),
  waive("spinel/5.8.8/raw-stream"),
  tamper(
    "raw-without-length",
    "spinel/5.6/values",
    "leaves out a frame's length",
    reports("STREAM_RAW", (right) => right.slice(2)),
  ),
  tamper("mute-radio", "spinel/5.6.2/transmit", "cannot transmit", answers("SET STREAM_RAW", Status.UNIMPLEMENTED)),
  tamper("mute-stack", "spinel/5.6.3/send", "cannot send", picky(() => true)),
  tamper(
    "whole-metadata",
    "spinel/5.6.2.1/partial",
    "wants all metadata or none",
    picky(({ length }) => length % 5 > 0),
  ),
  tamper("reads-flags", "spinel/5.6.2.1/ignored", "refuses flags", picky(([, , flags]) => Boolean(flags))),
  tamper(
    "no-insecure",
    "spinel/5.6.4/send",
    "cannot send without security",
    answers("SET STREAM_NET_INSECURE", Status.UNIMPLEMENTED),
  ),
  tamper("deaf-stack", "spinel/5.6.3/receive", "passes no packet on", sends("IS STREAM_NET", () => []), {
    variant: "minimal",
  }),
  tamper(
    "no-passthru",
    "spinel/7.2.22/passthru",
    "only pretends to pass packets through",
    answers("SET THREAD_RLOC16_DEBUG_PASSTHRU", Status.OK),
    { variant: "minimal" },
  ),
  tamper(
    "no-leader-id",
    "spinel/7.2.4/leader-id",
    "gives the invalid router id for its leader",
    reports("THREAD_LEADER_RID", "3f"),
  ),
  tamper(
    "fixed-weight",
    "spinel/7.2.5/leader-weight",
    "always gives the default weight",
    reports("THREAD_LEADER_WEIGHT", "40"),
  ),
  waive("spinel/5.10.5/offload"),
  tamper(
    "never-local",
    "spinel/7.2.11/local",
    "keeps the host's flag",
    reports("THREAD_ON_MESH_NETS", (right) => right.length > 0 ? right.with(-1, 0) : right),
  ),
  waive("spinel/7.2.23/router-role"),
  waive("spinel/7.2.26/detached-only"),
  tamper(
    "own-router-id",
    "spinel/7.2.26/preferred",
    "always takes router id 0",
    takes("SET THREAD_PREFERRED_ROUTER_ID", () => about("SET", "THREAD_PREFERRED_ROUTER_ID", [0])),
  ),
  waive("spinel/7.2.28/stopped-only"),
  tamper(
    "joiner-needs-address",
    "spinel/7.2.31/any-joiner",
    "wants an address",
    answers("INSERT THREAD_JOINERS", Status.PARSE_ERROR),
  ),
  waive("spinel/C.4/no-peer"),
  tamper(
    "save-mirrors",
    "spinel/8.1/status",
    "answers with NET_SAVED",
    replies("NET_SAVE", () => about("IS", "NET_SAVED", [1])),
  ),
  tamper("no-flash", "spinel/8.1.1/save", "only pretends to save", answers("NET_SAVE", Status.OK)),
  tamper("no-recall", "spinel/8.1.3/recall", "only pretends to recall", answers("NET_RECALL", Status.OK)),
  tamper("no-erase", "spinel/8.1.2/clear", "only pretends to erase", answers("NET_CLEAR", Status.OK)),
  tamper("forgets-key", "spinel/8.1.3/recall", "recalls all but the key", wipesAfter("NET_RECALL", "NET_MASTER_KEY")),
  tamper(
    "save-wipes-ram",
    "spinel/8.1.1/volatile",
    "forgets the network that it has saved",
    wipesAfter("NET_SAVE", "NET_XPANID"),
  ),
  tamper(
    "clear-wipes-ram",
    "spinel/8.1.2/volatile",
    "also forgets the network in use",
    wipesAfter("NET_CLEAR", "NET_XPANID"),
  ),
];
