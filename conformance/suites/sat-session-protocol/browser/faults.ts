import { concat } from "../../../../reference/common/bytes.ts";
import { ADMINISTRATION } from "../../../../reference/sat-session-protocol/messages.ts";
import { ADMINISTRATIVE } from "../../../../reference/sat-session-protocol/secured_packet.ts";
import type { Fault } from "../../../engine/mod.ts";
import { fault, resecures, sends, sharedFaults, waive } from "../common/faults.ts";
import type { SspShape } from "../common/shape.ts";

export const faults: Fault<SspShape>[] = [
  ...sharedFaults("browser"),
  ...waive("8.2/persistent", "9.1.2/idle", "14.2/connection-id", "14.2/following", "14.7/verify", "14.7/deliver"),
  ...waive("18.2/checksum", "18.4/wrong-level", "18.4/two-keys"),
  fault("open-administration", "18.4/wrong-level", "takes administration at the operational level", {
    incoming: resecures(({ packet, commands }) =>
      packet?.spi === 0 && commands[0]?.protocol === ADMINISTRATION && { counter: 1 }
    ),
  }),
  fault("any-key-number", "18.4/two-keys", "takes administration under the operational key's number", {
    incoming: resecures(({ packet }) =>
      packet?.spi === ADMINISTRATIVE && packet.keyNumber === 2 && { counter: packet.counter }
    ),
  }),
  fault(
    "guesses-for-data",
    "9.1/handshake",
    "sends express data in a session that it was not given",
    sends("EXPRESS_DATA_REQ", () => ({ session: 1 })),
  ),
  fault("push-protocol", "17/protocol", "names another protocol", sends("CONNECT_REQ", () => ({ protocol: 3 }))),
  fault(
    "own-protocol",
    "8.3/reserved",
    "has a Protocol ID of its own",
    sends("CONNECT_REQ", () => ({ protocol: 0x80 })),
  ),
  fault("pause-at-once", "9.1.1/followers", "pauses as it connects", sends("GET_REQ", () => ({ type: "PAUSE_REQ" }))),
  fault(
    "guesses-session",
    "9.1/handshake",
    "uses a session that it was not given",
    sends("GET_REQ", () => ({ session: 1 })),
  ),
  fault(
    "resume-and-pause",
    "9.1.4/followers",
    "pauses as it resumes",
    sends("POST_REQ", () => ({ type: "PAUSE_REQ" })),
  ),
  fault("small-buffer", "18.5/buffer", "joins at most four parts", {
    incoming: ({ bytes }) => bytes[1] === 0 && bytes[4] > 4 ? [] : undefined,
  }),
  fault("chains", "18.5/single", "sends chains", {
    outgoing: ({ bytes }) =>
      [concat([7, 0, 3, 1, 2, 1], bytes.subarray(1, 9)), concat([5, 0, 3, 1, 2, 2], bytes.subarray(9))].map((
        bytes,
      ) => ({ bytes })),
  }),
  fault("reply-to-data", "14.3/response", "answers DATA with REPLY", sends("DATA_RSP", () => ({ type: "REPLY_RSP" }))),
];
