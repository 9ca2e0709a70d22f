/** The makers of faults that all four suites use. */
import { bigEndian, concat } from "../../../../reference/common/bytes.ts";
import { encodeCbor, readSequence } from "../../../../reference/common/cbor/mod.ts";
import type { MessageType } from "../../../../reference/fdo/messages.ts";
import type { Alterations } from "../../../../reference/fdo/party.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import type { Run } from "../../../../reference/fdo/run.ts";
import { faultMakers } from "../../../engine/mod.ts";
import type { FdoFault, FdoShape } from "./shape.ts";
import { describeSpoil, inEnvelope, type Spoil } from "./tampering.ts";

export const { waive, tamper } = faultMakers<FdoShape>();

/** The endpoint sends a spoilt message. `requirement` is the rule under which a test should notice. */
export function sends(
  spoil: Spoil,
  { requirement = spoil.breaks, variant }: { requirement?: FdoId; variant?: string } = {},
): FdoFault {
  const id = `${requirement.slice("fdo/".length).replace("/", "-")}-in-${spoil.type}`;
  return tamper(id, requirement, `sends ${describeSpoil(spoil)}`, { alter: spoil.alter }, { variant });
}

type Heads = Record<"length" | "type" | "version" | "info", Uint8Array>;

/** Wrong framings of a stream message, from its parts. Each keeps the length field true unless that is its fault. */
const WRONG_FRAMES: Partial<Record<FdoId, (heads: Heads, body: Uint8Array) => Uint8Array>> = {
  "fdo/4.2/verbatim": (heads, body) => concat([0, 0], frame(heads, body)),
  "fdo/3.2/stream-array": (heads, body) => concat([0x98, 5], frame(heads, body).subarray(1)),
  "fdo/3.2/stream-integers": (heads, body) => frame({ ...heads, version: Uint8Array.of(0x1a, 0, 0, 0, 101) }, body),
  "fdo/3.2/stream-length": (heads, body) => frame(heads, body, -1),
  "fdo/3.3.1/format": (heads, body) => frame({ ...heads, info: Uint8Array.of(0xf6) }, body),
};

export const STREAM_RULES = Object.keys(WRONG_FRAMES) as FdoId[];

function frame({ type, version, info }: Heads, body: Uint8Array, error: number = 0): Uint8Array {
  const rest = concat(type, version, info, body);
  return concat([0x85, 0x19], bigEndian(4 + rest.length + error, 2), rest);
}

function misframe(id: FdoId, bytes: Uint8Array): Uint8Array {
  const [length, type, version, info] = readSequence(bytes.subarray(1)).take(4).map(({ item }) => item!);
  const heads = { length: length.encoded, type: type.encoded, version: version.encoded, info: info.encoded };
  return WRONG_FRAMES[id]!(heads, bytes.subarray(1 + info.offset + info.length));
}

/** The stream variant frames one type of message wrongly. */
export function streamFaults(type: MessageType): FdoFault[] {
  return STREAM_RULES.map((id) =>
    tamper(`misframes-${id.split("/")[2]}`, id, `frames message ${type} wrongly`, {
      outgoing: ({ bytes }) => ({
        bytes: [...readSequence(bytes.subarray(1)).take(2)][1].item!.value === type ? misframe(id, bytes) : bytes,
      }),
    }, { variant: "stream" })
  );
}

/** The endpoint sends error 500 in place of a message, in the runs that `when` picks. */
export function failsWhen(
  id: FdoId,
  type: MessageType,
  about: string,
  when: (run: Run) => boolean,
  variant?: string,
): FdoFault {
  const failure = { type: 255, body: encodeCbor([500, type - 1, "It failed.", null, 0]) };
  const { alter } = inEnvelope(id, type, about, (_, { run }) => when(run) ? failure : {});
  return tamper(`fails-${id.slice("fdo/".length).replace("/", "-")}`, id, `fails when ${about}`, { alter }, {
    variant,
  });
}

/** A client that begins a protocol with the token of the one before. */
export function carriesToken(first: MessageType): FdoFault {
  return tamper("carries-token", "fdo/4.3/token-per-protocol", "begins a protocol with the token of the last", {
    alter(): Alterations {
      let last: string | undefined;
      return {
        envelope: (envelope) => ({
          ...envelope,
          token: envelope.type === first ? last : last = envelope.token ?? last,
        }),
      };
    },
  });
}
