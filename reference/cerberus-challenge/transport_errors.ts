import type { AssemblyFault } from "../mctp/assembler.ts";
import { ErrorCode } from "./messages.ts";

/** The code of Table 9 for each way in which a message can fail to assemble. */
export const DAMAGE_CODES: Readonly<Record<AssemblyFault, number>> = {
  "no-start": ErrorCode.outOfOrder,
  "sequence-gap": ErrorCode.outOfSequence,
  "uneven-packet": ErrorCode.invalidPacketLength,
  "overflow": ErrorCode.messageOverflow,
};
