/** Wrong hosts. Each rule that a test covers has one that breaks it. */
import { flip, fromHex, indexOf } from "../../../../reference/common/bytes.ts";
import { about, command, type Frame, isRefusal, withHeader } from "../../../../reference/spinel/frame.ts";
import { decodeHdlc, delimit, FLAG } from "../../../../reference/spinel/hdlc.ts";
import { Status } from "../../../../reference/spinel/numbers.ts";
import type { Id } from "../../../../reference/spinel/requirements.ts";
import { SPI_HEADER, SPI_PREFIX } from "../../../../reference/spinel/spi.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { lineFaults } from "../line_faults.ts";
import { drops, type Match, matches, sends, takes, type Tamper } from "../tampering.ts";
import type { HostShape } from "./shape.ts";

const { waive, tamper } = faultMakers<HostShape>();
const spi = { variant: "spi" };

/** Frames that a host slips in among its proper ones, by the rule that each breaks. */
const STRAY_FRAMES: [id: string, rule: Id, frame: string][] = [
  ["bare-header", "spinel/2/frame", "80"],
  ["wrong-flag", "spinel/2.1.1/flag", "c0 00"],
  ["get-nothing", "spinel/2.1.4/payload", "80 02"],
  ["true-is-ff", "spinel/3.1/boolean", "80 03 41 ff"],
  ["endless-string", "spinel/3.1/string", "80 03 44 61"],
  ["padded-id", "spinel/3.2/shortest", "80 02 8100"],
  ["huge-id", "spinel/3.2/three-bytes", "80 02 80808001"],
  ["ncp-command", "spinel/4/direction", "80 06 00 00"],
  ["noop-payload", "spinel/4.1/empty", "80 00 01"],
  ["insert-length", "spinel/4.5/no-length", "80 04 8026 0900 0102030405060708 7f"],
  ["remove-length", "spinel/4.6/no-length", "80 05 8026 0900 0102030405060708 7f"],
  ["power-state-9", "spinel/5.5/values", "80 03 07 09"],
  ["packet-without-length", "spinel/5.6/values", "80 03 72 60000000"],
  ["no-power", "spinel/5.7/values", "80 03 25"],
  ["half-pan-id", "spinel/5.8/values", "80 03 36 01"],
  ["short-counter", "spinel/5.9/values", "80 03 47 0100"],
  ["half-prefix", "spinel/5.10/values", "80 03 62 fd00000000000000 40"],
  ["log-level-9", "spinel/5.11/values", "80 03 818001 09"],
  ["short-timeout", "spinel/7.2/values", "80 03 802a f000"],
  ["short-limit", "spinel/9.2/values", "80 03 0a 0010"],
  ["window-0", "spinel/10.1/values", "80 03 8324 00"],
  ["pin-without-flags", "spinel/11.1/values", "80 04 8020 01"],
];

function slipsIn(stray: string): Tamper {
  return () => ({ outgoing: (frame) => matches("GET CAPS", frame) ? [fromHex(stray), frame.bytes] : undefined });
}

/** Hears nothing more once such a frame has come. */
function crashesOn(match: Match): Tamper {
  return () => {
    let crashed = false;
    return {
      incoming(frame): [] | undefined {
        crashed ||= matches(match, frame);
        return crashed ? [] : undefined;
      },
    };
  };
}

const matchesByProperty: Tamper = () => {
  let waiting: Frame | undefined;
  return {
    outgoing: (frame) => void (waiting = frame),
    incoming: (frame) =>
      waiting && frame.propertyId === waiting.propertyId ? withHeader(frame.bytes.subarray(1), waiting) : undefined,
  };
};

const frames: Fault<HostShape>[] = [
  ...STRAY_FRAMES.map(([id, rule, frame]) => tamper(id, rule, `also sends ${frame}`, slipsIn(frame))),
  tamper("reset-payload", "spinel/4.2/empty", "sends RESET with a payload", slipsIn("80 01 02")),
  tamper(
    "channel-27",
    "spinel/5.7.2/supported",
    "counts channels from 12",
    sends("SET PHY_CHAN", () => about("SET", "PHY_CHAN", [27])),
  ),
  tamper(
    "no-commissioner",
    "spinel/7.2.32/commissioner-first",
    "forgets the commissioner",
    sends("SET THREAD_COMMISSIONER_ENABLED", () => command("NOOP")),
  ),
  tamper(
    "never-allows",
    "spinel/7.2.14/allow-first",
    "changes the network data unannounced",
    sends("SET THREAD_ALLOW_LOCAL_NET_DATA_CHANGE", () => command("NOOP")),
  ),
  waive("spinel/13.1/privilege"),

  waive("spinel/4.2/await", { variant: "rcp" }),
  waive("spinel/5.5.2.1/fault"),
  waive("spinel/5.5.4/fault"),
  tamper(
    "exact-version",
    "spinel/5.5.2.2/minor",
    "wants exactly version 4.3",
    crashesOn(({ property, values }) => property?.name === "PROTOCOL_VERSION" && values[1] !== 3),
  ),
  waive("spinel/2.1.1/other-flag"),
  tamper("matches-by-property", "spinel/2.1.3/match-tid", "ignores the transaction id", matchesByProperty),
  tamper(
    "waits-through-errors",
    "spinel/4.3/status-ends-request",
    "waits on after an error",
    takes(isRefusal, () => []),
  ),
  tamper(
    "exact-structs",
    "spinel/3.4/extra-fields",
    "crashes on a longer entry",
    crashesOn(({ property, payload }) => property?.name === "MAC_WHITELIST" && payload[0] > 9 && payload[1] === 0),
  ),
  tamper(
    "whole-metadata",
    "spinel/5.6.2.1/partial",
    "crashes on partial metadata",
    crashesOn(({ property, values }) => property?.name === "STREAM_NET" && values.length === 3),
  ),

  tamper("silent-offload", "spinel/9.1.4/offloaded", "does not acknowledge a block", sends("HBO_OFFLOADED", () => [])),
  tamper(
    "loses-data",
    "spinel/9.1.5/reclaimed",
    "returns a block without its last byte",
    sends("HBO_RECLAIMED", ({ bytes }) => bytes.subarray(1, -1)),
  ),
  tamper(
    "always-keeps",
    "spinel/9.1.2/keep",
    "keeps every block",
    takes("HBO_RECLAIM", ({ values }) => command("HBO_RECLAIM", values[0], true)),
  ),
  tamper(
    "silent-miss",
    "spinel/9.1.5/reclaimed",
    "says nothing of a block that it lacks",
    sends(({ command, values }) => command === "HBO_RECLAIMED" && values[1] !== Status.OK, () => []),
  ),
  tamper("never-drops", "spinel/9.1.6/dropped", "only pretends to drop a block", () => ({
    incoming(frame, send): [] | undefined {
      if (frame.command !== "HBO_DROP") return undefined;
      send(withHeader(command("HBO_DROPPED", frame.values[0], Status.OK), frame));
      return [];
    },
  })),
];

const framing: Fault<HostShape>[] = [
  ...lineFaults,
  tamper("checksum-after-escapes", "spinel/A.1.2/fcs", "gets the checksum wrong where a value has an escape", () => ({
    writes(wire): Uint8Array[] | undefined {
      const { frame, unescaped } = decodeHdlc(wire);
      return frame.includes(0x13) ? [delimit(flip(unescaped)), wire] : undefined;
    },
  })),
  tamper(
    "no-escaped-escape",
    "spinel/A.1.2/unescape",
    "cannot read two escapes in a row",
    drops((wire) => indexOf(wire, fromHex("7d5e7d5d")) >= 0),
  ),
  tamper(
    "empty-frame-error",
    "spinel/A.1.2/flags",
    "loses the frame after a run of flags",
    drops((wire) => wire[1] === FLAG),
  ),

  tamper("flags-derail", "spinel/A.1.2/flags", "leaves the stack down after a run of flags", () => {
    let upset = false;
    return {
      reads: (wire) => void (upset ||= wire[1] === FLAG),
      outgoing: (frame) => upset && matches("SET NET_STACK_UP", frame) ? withHeader(command("NOOP"), frame) : undefined,
    };
  }),
  waive("spinel/A.1/flow-control", { variant: "rcp" }),

  tamper("garbled-polls", "spinel/A.2.1/pattern", "sends the pattern 11 in every tenth header", () => {
    let count = 0;
    return {
      writes: (wire) =>
        wire[SPI_PREFIX + 3] === 0 && wire[SPI_PREFIX + 1] === 0 && ++count % 10 === 0
          ? flip(wire, SPI_PREFIX)
          : undefined,
    };
  }, spi),
  tamper(
    "wrong-crc",
    "spinel/A.2.1/crc",
    "sends a NOOP with a wrong checksum",
    () => ({
      ...slipsIn("80 00")(),
      writes: (wire) => wire[SPI_PREFIX + 3] === 2 ? flip(wire, SPI_PREFIX + SPI_HEADER + 2) : undefined,
    }),
    spi,
  ),
  waive("spinel/A.2.1/resend", spi),
  tamper("no-retry", "spinel/A.2.1/retry", "counts a failed transaction as done", () => ({
    reads: (wire) => wire.with(SPI_PREFIX, wire[SPI_PREFIX] & ~3 | 2),
  }), spi),
];

export const faults: Fault<HostShape>[] = [...frames, ...framing];
