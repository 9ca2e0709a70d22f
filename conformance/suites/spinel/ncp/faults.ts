/** Wrong NCPs. Each rule that a test covers has one that breaks it. */
import { concat, flip, fromHex } from "../../../../reference/common/bytes.ts";
import {
  about,
  type Body,
  command,
  type Frame,
  isRefusal,
  statusIs,
  withHeader,
} from "../../../../reference/spinel/frame.ts";
import { EXPERIMENTAL, isResetCause, Status } from "../../../../reference/spinel/numbers.ts";
import { pack } from "../../../../reference/spinel/packing.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { answers, mirror, replies, reports, sends, takes, type Tamper } from "../tampering.ts";
import { featureFaults } from "./feature_faults.ts";
import { framingFaults } from "./framing_faults.ts";
import { networkFaults } from "./network_faults.ts";
import { propertyFaults } from "./property_faults.ts";
import type { NcpShape } from "./shape.ts";

const { waive, tamper } = faultMakers<NcpShape>();

const OK = statusIs(Status.OK);
const bodyOf = ({ bytes }: Frame): Body => bytes.subarray(1);
const withLength = ({ command, propertyId, payload }: Frame): Body =>
  about(command!, propertyId!, pack("d", [payload]));
const announcesReset = ({ status }: Frame): boolean => isResetCause(status);
const swapsStatus = (right: number, wrong: number): Tamper =>
  sends(({ status }) => status === right, () => statusIs(wrong));
const takesUnknown = (name: string): Tamper =>
  answers(({ command, property }) => command === name && !property, Status.OK);
const otherItem = ({ command, propertyId, payload }: Frame): Body => about(command!, propertyId!, flip(payload, 0));

/** Sends one more frame after each error status. */
function blurts(frame: Uint8Array): Tamper {
  return () => ({ outgoing: (sent) => sent.tid !== 0 && isRefusal(sent) ? [sent.bytes, frame] : undefined });
}

const frames: Fault<NcpShape>[] = [
  tamper("three-bit-tid", "spinel/2.1.3/reply-tid", "keeps three bits of a NOOP's transaction id", () => ({
    outgoing: (frame) => frame.status === Status.OK ? withHeader(OK, { tid: frame.tid & 7 }) : undefined,
  })),
  waive("spinel/2.1.1/other-flag"),
  tamper(
    "no-link-zero",
    "spinel/2.1.2/link-zero",
    "has no link 0",
    answers("GET INTERFACE_COUNT", Status.INVALID_INTERFACE),
  ),
  tamper(
    "deaf-links",
    "spinel/2.1.2/other-links",
    "says nothing on other links",
    takes(({ nli }) => nli > 0, () => []),
  ),
  tamper("bare-header", "spinel/2/frame", "sends a header alone", blurts(fromHex("80"))),
  tamper("wrong-flag", "spinel/2.1.1/flag", "sends an update with FLG 11", blurts(fromHex("c0 06 00 00"))),
  tamper("update-with-tid", "spinel/2.1.3/unsolicited-tid", "gives an update an id", blurts(fromHex("8f 06 21 0b"))),
  tamper("cut-command", "spinel/2.1.4/payload", "sends IS without a property", blurts(fromHex("80 06"))),
  tamper("host-command", "spinel/4/direction", "sends GET to its host", blurts(fromHex("80 02 01"))),
  tamper("unasked-values", "spinel/4.15/solicited", "batches its updates", blurts(fromHex("80 17 0200 21 0b"))),
  tamper("padded-integer", "spinel/3.2/shortest", "pads a packed integer", reports("INTERFACE_VENDOR_ID", "8000")),
  tamper(
    "huge-integer",
    "spinel/3.2/three-bytes",
    "has a vendor id of 22 bits",
    reports("INTERFACE_VENDOR_ID", "80808001"),
  ),
  tamper(
    "experiment",
    "spinel/6/experimental",
    "has a status of its own",
    swapsStatus(Status.PROP_NOT_FOUND, EXPERIMENTAL),
  ),

  waive("spinel/3.1/illegal-boolean"),
  waive("spinel/3.1/short-value"),
  waive("spinel/3.1/unterminated-string"),
  waive("spinel/3.2/overlong"),
  waive("spinel/3.3/blob-overrun"),
  waive("spinel/3.4/struct-overrun"),
  tamper("true-is-ff", "spinel/3.1/boolean", "sends FF for a boolean", reports("PHY_ENABLED", "ff")),
  tamper(
    "endless-string",
    "spinel/3.1/string",
    "leaves the zero off",
    reports("NCP_VERSION", (text) => text.slice(0, -1)),
  ),
  tamper(
    "big-endian",
    "spinel/3.1/little-endian",
    "swaps an integer",
    reports("PHY_FREQ", (right) => right.toReversed()),
  ),
  tamper(
    "radio-order",
    "spinel/3.1/big-endian",
    "swaps an EUI",
    reports("MAC_15_4_LADDR", (right) => right.toReversed()),
  ),
  tamper(
    "exact-structs",
    "spinel/3.4/extra-fields",
    "wants structures of one length",
    answers(
      ({ command, property, payload }) => command === "SET" && property?.name === "MAC_WHITELIST" && payload[0] > 9,
      Status.PARSE_ERROR,
    ),
  ),
];

const commands: Fault<NcpShape>[] = [
  tamper("no-noop", "spinel/4.1/noop", "does not know NOOP", answers("NOOP", Status.INVALID_COMMAND)),
  tamper(
    "strict-noop",
    "spinel/4.1/ignore-payload",
    "refuses a payload on NOOP",
    answers(({ command, payload }) => command === "NOOP" && payload.length > 0, Status.PARSE_ERROR),
  ),
  tamper(
    "strict-reset",
    "spinel/4.2/ignore-payload",
    "refuses a payload on RESET",
    answers(({ command, payload }) => command === "RESET" && payload.length > 0, Status.PARSE_ERROR),
  ),
  tamper(
    "reset-needs-tid-0",
    "spinel/4.2/reset",
    "refuses RESET with an id",
    answers(({ command, tid }) => command === "RESET" && tid !== 0, Status.INVALID_ARGUMENT),
  ),
  tamper(
    "always-power-on",
    "spinel/4.2/software-cause",
    "has one reset cause",
    swapsStatus(Status.RESET_SOFTWARE, Status.RESET_POWER_ON),
  ),
  tamper("quiet-start", "spinel/5.5.1/startup", "starts without a word", sends(announcesReset, () => [])),
  tamper(
    "other-property",
    "spinel/4.3/get",
    "answers with the next property",
    takes("GET INTERFACE_VENDOR_ID", () => about("GET", "CAPS")),
  ),
  tamper(
    "unknown-is-ok",
    "spinel/4.3/error",
    "says OK to an unknown property",
    swapsStatus(Status.PROP_NOT_FOUND, Status.OK),
  ),
  tamper("forgetful", "spinel/4.4/set", "mirrors a value and drops it", answers("SET MAC_SCAN_PERIOD", mirror)),
  tamper(
    "stale-mirror",
    "spinel/6/mirror",
    "mirrors the old value",
    replies("SET MAC_SCAN_PERIOD", () => about("IS", "MAC_SCAN_PERIOD", [0, 0])),
  ),
  tamper(
    "any-command",
    "spinel/6/unknown-command",
    "says OK to anything",
    swapsStatus(Status.INVALID_COMMAND, Status.OK),
  ),
  tamper(
    "vague-command",
    "spinel/6/invalid-command",
    "says FAILURE for INVALID_COMMAND",
    swapsStatus(Status.INVALID_COMMAND, Status.FAILURE),
  ),
  tamper(
    "vague-property",
    "spinel/6/prop-not-found",
    "says FAILURE for PROP_NOT_FOUND",
    swapsStatus(Status.PROP_NOT_FOUND, Status.FAILURE),
  ),
  tamper(
    "vague-parser",
    "spinel/6/parse-error",
    "says FAILURE for PARSE_ERROR",
    swapsStatus(Status.PARSE_ERROR, Status.FAILURE),
  ),
  tamper(
    "vague-argument",
    "spinel/6/invalid-argument",
    "says FAILURE for INVALID_ARGUMENT",
    swapsStatus(Status.INVALID_ARGUMENT, Status.FAILURE),
  ),
  tamper(
    "vague-method",
    "spinel/6/wrong-method",
    "says FAILURE for INVALID_COMMAND_FOR_PROP",
    swapsStatus(Status.INVALID_COMMAND_FOR_PROP, Status.FAILURE),
  ),
  tamper(
    "short-command-id",
    "spinel/6/unknown-command",
    "keeps 16 bits of a command id",
    takes(({ commandId }) => commandId === 0x10000, () => command("NOOP")),
  ),
  tamper(
    "short-property-id",
    "spinel/4.3/error",
    "keeps 16 bits of a property id",
    takes(({ propertyId }) => propertyId === 0x10001, () => about("GET", 1)),
  ),
  tamper("sets-anything", "spinel/4.4/error", "says OK to SET of an unknown property", takesUnknown("SET")),
  tamper("inserts-anywhere", "spinel/4.5/error", "says OK to INSERT in an unknown property", takesUnknown("INSERT")),
  tamper("removes-anywhere", "spinel/4.6/error", "says OK to REMOVE from an unknown property", takesUnknown("REMOVE")),
  tamper("no-memory", "spinel/5.5.1/last-status", "always reads as OK", answers("GET LAST_STATUS", Status.OK)),
];

const lists: Fault<NcpShape>[] = [
  tamper(
    "no-insert",
    "spinel/4.5/insert",
    "only pretends to insert",
    answers("INSERT", ({ propertyId, payload }) => about("INSERTED", propertyId!, payload)),
  ),
  tamper(
    "no-remove",
    "spinel/4.6/remove",
    "only pretends to remove",
    answers("REMOVE", ({ propertyId, payload }) => about("REMOVED", propertyId!, payload)),
  ),
  tamper(
    "insert-wants-length",
    "spinel/4.5/no-length",
    "wants a length before an item",
    answers("INSERT", Status.PARSE_ERROR),
  ),
  tamper(
    "remove-wants-length",
    "spinel/4.6/no-length",
    "wants a length before an item",
    answers("REMOVE", Status.PARSE_ERROR),
  ),
  tamper(
    "inserted-as-removed",
    "spinel/4.8/inserted",
    "confuses its replies",
    sends("INSERTED", ({ propertyId, payload }) => about("REMOVED", propertyId!, payload)),
  ),
  tamper(
    "removed-as-inserted",
    "spinel/4.9/removed",
    "confuses its replies",
    sends("REMOVED", ({ propertyId, payload }) => about("INSERTED", propertyId!, payload)),
  ),
  tamper("inserted-with-length", "spinel/4.8/no-length", "puts a length before an item", sends("INSERTED", withLength)),
  tamper("removed-with-length", "spinel/4.9/no-length", "puts a length before an item", sends("REMOVED", withLength)),
  tamper("inserted-other", "spinel/4.8/inserted", "names another item", sends("INSERTED", otherItem)),
  tamper("removed-other", "spinel/4.9/removed", "names another item", sends("REMOVED", otherItem)),
  tamper("writable-caps", "spinel/5.1/read-only", "lets its capabilities be set", answers("SET CAPS", mirror)),
  waive("spinel/6/item-not-found"),
  waive("spinel/5.1/read-only"),
  tamper(
    "insert-sets",
    "spinel/5.2.1/methods",
    "takes INSERT for SET",
    takes("INSERT MAC_SCAN_PERIOD", ({ payload }) => about("SET", "MAC_SCAN_PERIOD", payload)),
  ),
  tamper(
    "set-adds",
    "spinel/5.2.2/replace",
    "adds to a list on SET",
    takes("SET MAC_SCAN_MASK", ({ payload }) => about("SET", "MAC_SCAN_MASK", concat([11], payload))),
  ),
  tamper(
    "never-empty",
    "spinel/5.2.2/clear",
    "refuses an empty list",
    answers(({ command, payload }) => command === "SET" && payload.length === 0, Status.PARSE_ERROR),
  ),
  tamper("readable-stream", "spinel/5.6/no-get", "lets a stream be fetched", answers("GET STREAM_DEBUG", mirror)),
  tamper(
    "zero-rssi",
    "spinel/5.8.11/default-rssi",
    "fills in 0",
    takes("INSERT MAC_WHITELIST", (frame) => concat(bodyOf(frame), [0])),
  ),
  tamper(
    "rssi-is-key",
    "spinel/5.8.11/remove-rssi",
    "compares the RSSI",
    answers("REMOVE MAC_WHITELIST", Status.ITEM_NOT_FOUND),
  ),
];

export const faults: Fault<NcpShape>[] = [
  frames,
  commands,
  lists,
  propertyFaults,
  networkFaults,
  featureFaults,
  framingFaults,
]
  .flat();
