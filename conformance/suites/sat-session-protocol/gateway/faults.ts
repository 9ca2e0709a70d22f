import { concat, flip } from "../../../../reference/common/bytes.ts";
import type { CommandType } from "../../../../reference/sat-session-protocol/messages.ts";
import { ADMINISTRATIVE, FIRST_COUNTER } from "../../../../reference/sat-session-protocol/secured_packet.ts";
import type { Fault, Rewrite } from "../../../engine/mod.ts";
import { fault, resecures, sends, sharedFaults, waive } from "../common/faults.ts";
import type { SspShape } from "../common/shape.ts";

/** Moves a byte of a chain's first part into its second, which the simulator's answers leave room for. */
function shortFirstPart(): Rewrite {
  let carried = 0;
  return ({ bytes }) => {
    if (bytes[0] === 7) carried = bytes.at(-1)!;
    return {
      bytes: bytes[0] === 7
        ? bytes.subarray(0, -1)
        : bytes[0] === 5
        ? concat(bytes.subarray(0, 6), [carried], bytes.subarray(6))
        : bytes,
    };
  };
}

const retyped = (type: CommandType) => (): { type: CommandType } => ({ type });

export const faults: Fault<SspShape>[] = [
  ...sharedFaults("gateway"),
  ...waive("6/time-out", "8.1/reserved", "9.1.1/session-zero", "9.1.4/time-out", "14.5/session", "14.5/deliver"),
  ...waive("14.6/session", "14.6/deliver", "15/suspend", "16/resume", "18.4/administrative"),
  ...waive("15/session", "16/session"),
  fault("from-zero", "8.1/not-zero", "allocates the Session ID 0", sends("CONNECT_RSP", () => ({ session: 0 }))),
  fault("fixed-counter", "18.4/administrative", "never raises its counter", {
    outgoing: resecures(({ packet }) => packet?.spi === ADMINISTRATIVE && { counter: FIRST_COUNTER }),
  }),
  fault("short-checksum", "18.4/administrative", "sends a checksum of 4 bytes", {
    outgoing: resecures(({ packet }) =>
      packet?.spi === ADMINISTRATIVE && { counter: packet.counter, checksumBytes: 4 }
    ),
  }),
  fault("token-checksum", "18.4/administrative", "sends a checksum of 2 bytes", {
    outgoing: resecures(({ packet }) =>
      packet?.spi === ADMINISTRATIVE && { counter: packet.counter, checksumBytes: 2 }
    ),
  }),
  fault(
    "one-session-id",
    "14.1/new-session",
    "gives every session one id",
    sends("CONNECT_RSP", () => ({ session: 1 })),
  ),
  fault("refuses-and-serves", "14.1/refused", "serves what it has refused", {
    reads: (all) => all[0]?.server ? [all[0], { ...all[0], server: 0 }, ...all.slice(1)] : all,
  }),
  fault("answers-apart", "14.1/together", "sends its CONNECT_RSP alone", {
    outgoing: ({ bytes }) =>
      bytes[0] === 0x10 && bytes.length > 4
        ? [{ bytes: bytes.subarray(0, 4) }, { bytes: bytes.subarray(4) }]
        : undefined,
  }),
  fault("reply-to-data", "14.3/response", "answers DATA with REPLY", sends("DATA_RSP", retyped("REPLY_RSP"))),
  fault("data-to-get", "14.5/response", "answers GET with DATA_RSP", sends("REPLY_RSP", retyped("DATA_RSP"))),
  fault("post-as-data", "14.6/response", "takes POST for DATA", {
    reads: (all) => all.map((one) => one.type === "POST_REQ" ? { ...one, type: "DATA_REQ" } : one),
  }),
  fault(
    "counts-replies",
    "9.3.5/transaction",
    "numbers its replies itself",
    sends("REPLY_RSP", ({ transaction = 0 }) => ({ transaction: transaction ^ 0x40 })),
  ),
  fault("short-parts", "18.5/full-parts", "does not fill a part", { outgoing: shortFirstPart() }),
  fault("wrong-checksum", "18.2/checksum", "computes another checksum", {
    outgoing: ({ bytes }) => bytes[6] ? { bytes: flip(bytes, 20) } : undefined,
  }),
];
