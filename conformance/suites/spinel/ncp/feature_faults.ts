/** Wrong NCPs, for the optional features. */
import { about, command, statusIs } from "../../../../reference/spinel/frame.ts";
import { Status } from "../../../../reference/spinel/numbers.ts";
import type { Value } from "../../../../reference/spinel/packing.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { answers, lacks, matches, replies, reports, sends, takes, type Tamper } from "../tampering.ts";
import type { NcpShape } from "./shape.ts";

const { waive, tamper } = faultMakers<NcpShape>();

type Field = "GPIO_STATE" | "GPIO_STATE_SET" | "GPIO_STATE_CLEAR";

/** The reference has no pin 3. */
const refusesStrangers = (name: Field): Tamper =>
  answers(({ property, payload }) => property?.name === name && (payload[0] & 0x10) !== 0, Status.INVALID_ARGUMENT);

const overwrites = (name: Field, change: (byte: number) => number): Tamper =>
  takes(`SET ${name}`, ({ payload }) => about("SET", "GPIO_STATE", payload.map(change)));

const unlimited = (name: "HBO_MEM_MAX" | "HBO_BLOCK_MAX"): Tamper =>
  takes(`SET ${name}`, ({ payload, values }) => about("SET", name, payload.map(() => values[0] ? 0xff : 0)));

/** Gives each value twice. */
const stutters = (name: "TRNG_32" | "TRNG_128"): Tamper => () => {
  const given: Uint8Array[] = [];
  return reports(name, (fresh) => given[given.push(fresh) - 1 >> 1])();
};

export const featureFaults: Fault<NcpShape>[] = [
  waive("spinel/5.5.10/already"),
  waive("spinel/5.5.10/freeze"),
  tamper(
    "sorted-get",
    "spinel/4.13/order",
    "sorts the properties",
    takes("MULTI_GET", ({ values }) => command("MULTI_GET", (values[0] as number[]).toSorted())),
  ),
  tamper(
    "skips-errors",
    "spinel/4.13/error-slot",
    "leaves out what it cannot fetch",
    sends("VALUES_ARE", ({ values }) => command("VALUES_ARE", (values[0] as Value[][]).filter(([id]) => id !== 0))),
  ),
  tamper(
    "backward-set",
    "spinel/4.14/order",
    "sets the last property first",
    takes("MULTI_SET", ({ values }) => command("MULTI_SET", (values[0] as Value[]).toReversed())),
  ),
  tamper(
    "stale-values",
    "spinel/4.13/values",
    "gives a vendor id of its own in VALUES_ARE",
    sends(
      "VALUES_ARE",
      ({ values }) =>
        command("VALUES_ARE", (values[0] as Value[][]).map(([id, value]) => [id, id === 4 ? Uint8Array.of(9) : value])),
    ),
  ),
  tamper(
    "lenient-multi",
    "spinel/4.14/malformed",
    "takes an overrun for the end of the list",
    answers(({ command, content }) => command === "MULTI_SET" && !content?.whole, () => command("VALUES_ARE")),
  ),
  waive("spinel/4.14/stop"),
  tamper("peek-says-ok", "spinel/4.10/peek", "answers PEEK with OK", replies("PEEK", () => statusIs(Status.OK))),
  tamper(
    "peek-forgets",
    "spinel/4.11/peek-ret",
    "returns address 0",
    sends("PEEK_RET", ({ values }) => command("PEEK_RET", ...values.with(0, 0))),
  ),
  tamper("no-poke", "spinel/4.12/poke", "only pretends to write", answers("POKE", Status.OK)),

  tamper("no-block-limit", "spinel/9.2/values", "lacks a limit", lacks("HBO_BLOCK_MAX")),
  tamper("offloads-at-once", "spinel/9.2/defaults", "starts with room on the host", reports("HBO_MEM_MAX", "00100000")),
  waive("spinel/9.2.1/consent"),
  waive("spinel/9.2.2/no-blocks"),
  tamper("any-bytes", "spinel/9.2.1/limit", "takes the limit of bytes for a switch", unlimited("HBO_MEM_MAX")),
  tamper("any-blocks", "spinel/9.2.2/limit", "takes the limit of blocks for a switch", unlimited("HBO_BLOCK_MAX")),

  tamper("window-0", "spinel/10.1/values", "has a window of no seconds", reports("JAM_DETECT_WINDOW", "00")),
  tamper("no-jam-switch", "spinel/10.1.1/required", "lacks JAM_DETECT_ENABLE", lacks("JAM_DETECT_ENABLE")),
  tamper("no-jam-flag", "spinel/10.1.2/required", "lacks JAM_DETECTED", lacks("JAM_DETECTED")),
  tamper(
    "no-jam-threshold",
    "spinel/10.1.3/recommended",
    "lacks JAM_DETECT_RSSI_THRESHOLD",
    lacks("JAM_DETECT_RSSI_THRESHOLD"),
  ),
  tamper("no-jam-window", "spinel/10.1.4/recommended", "lacks JAM_DETECT_WINDOW", lacks("JAM_DETECT_WINDOW")),
  tamper("no-jam-busy", "spinel/10.1.5/recommended", "lacks JAM_DETECT_BUSY", lacks("JAM_DETECT_BUSY")),
  tamper(
    "no-jam-history",
    "spinel/10.1.6/recommended",
    "lacks JAM_DETECT_HISTORY_BITMAP",
    lacks("JAM_DETECT_HISTORY_BITMAP"),
  ),
  tamper("jam-on", "spinel/10.1.1/default", "starts detecting", reports("JAM_DETECT_ENABLE", "01")),
  tamper("never-jammed", "spinel/10.1.5/trigger", "detects nothing", reports("JAM_DETECTED", "00")),
  tamper(
    "silent-jam",
    "spinel/10.1.2/notify",
    "waits to be asked",
    sends(({ tid, property }) => tid === 0 && property?.name === "JAM_DETECTED", () => []),
  ),
  tamper(
    "oldest-first",
    "spinel/10.1.6/recent-first",
    "reverses its history",
    reports("JAM_DETECT_HISTORY_BITMAP", (right) => right.toReversed()),
  ),

  tamper("no-pin-state", "spinel/11.1/values", "lacks GPIO_STATE", lacks("GPIO_STATE")),
  tamper(
    "reserved-flag",
    "spinel/11.1.1/reserved",
    "uses a reserved flag",
    reports("GPIO_CONFIG", (right) => right.with(3, 0x81)),
  ),
  tamper(
    "eight-pins",
    "spinel/11.1.2/length",
    "has one byte of state",
    reports("GPIO_STATE", (right) => right.slice(0, 1)),
  ),
  tamper(
    "pin-needs-name",
    "spinel/11.1.1/name-ignored",
    "wants a name",
    answers(({ command, values }) => command === "INSERT" && values.length === 2, Status.PARSE_ERROR),
  ),
  tamper(
    "strict-flags",
    "spinel/11.1.1/reserved-ignored",
    "refuses reserved flags",
    answers((frame) => matches("INSERT GPIO_CONFIG", frame) && (frame.payload[1] & 7) !== 0, Status.INVALID_ARGUMENT),
  ),
  waive("spinel/11.1.1/no-new-pins"),
  tamper(
    "drives-inputs",
    "spinel/11.1.2/inputs",
    "drives an output for its input's bit",
    overwrites("GPIO_STATE", (byte) => byte | (byte & 0x40) << 1),
  ),
  tamper(
    "whole-field",
    "spinel/11.1.2/short",
    "wants every byte of the field",
    answers((frame) => matches("SET GPIO_STATE", frame) && frame.payload.length < 2, Status.PARSE_ERROR),
  ),
  tamper("active-low", "spinel/11.1.2/drive", "inverts its outputs", overwrites("GPIO_STATE", (byte) => ~byte)),
  tamper(
    "set-overwrites",
    "spinel/11.1.3/set",
    "lowers the other outputs",
    overwrites("GPIO_STATE_SET", (byte) => byte),
  ),
  tamper("clear-all", "spinel/11.1.4/clear", "lowers every output", overwrites("GPIO_STATE_CLEAR", () => 0)),
  tamper("strict-state", "spinel/11.1.2/unlisted", "refuses unlisted pins", refusesStrangers("GPIO_STATE")),
  tamper("strict-set", "spinel/11.1.3/unlisted", "refuses unlisted pins", refusesStrangers("GPIO_STATE_SET")),
  tamper("strict-clear", "spinel/11.1.4/unlisted", "refuses unlisted pins", refusesStrangers("GPIO_STATE_CLEAR")),

  tamper("half-key", "spinel/12.1/values", "gives 8 bytes for 16", reports("TRNG_128", (right) => right.slice(8))),
  tamper("no-trng-32", "spinel/12.1.1/required", "lacks TRNG_32", lacks("TRNG_32")),
  tamper("no-trng-128", "spinel/12.1.2/required", "lacks TRNG_128", lacks("TRNG_128")),
  tamper("no-trng-raw", "spinel/12.1.3/recommended", "lacks TRNG_RAW_32", lacks("TRNG_RAW_32")),
  tamper("stale-32", "spinel/12.1.1/fresh", "reads its source too fast", stutters("TRNG_32")),
  tamper("stale-128", "spinel/12.1.2/fresh", "reads its source too fast", stutters("TRNG_128")),
  tamper(
    "31-bits",
    "spinel/12.1.1/unbiased",
    "never sets the top bit",
    reports("TRNG_32", (right) => right.with(3, right[3] >> 1)),
  ),
  tamper(
    "stuck-bit",
    "spinel/12.1.2/unbiased",
    "has a bit stuck high",
    reports("TRNG_128", (right) => right.with(9, right[9] | 4)),
  ),
];
