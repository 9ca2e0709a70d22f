/** What the four suites have in common: their faults, their judging, and most of their definition. */
import { z } from "zod";
import { bigEndian, concat } from "../../../../reference/common/bytes.ts";
import { encodeCbor, readSequence } from "../../../../reference/common/cbor/mod.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { isEncrypted, isMessageType, type MessageType, schemaOf } from "../../../../reference/fdo/messages.ts";
import type { Alterations, FdoEnvironment } from "../../../../reference/fdo/party.ts";
import { EDITION, type FdoId, type FdoRules, requirements } from "../../../../reference/fdo/requirements.ts";
import type { Run } from "../../../../reference/fdo/run.ts";
import { annotate } from "../../../../reference/fdo/conversation.ts";
import { streamFramer } from "../../../../reference/fdo/wire.ts";
import type { Link } from "../../../../transports/link.ts";
import {
  type Fault,
  type Rewrite,
  rewritten,
  type Session,
  type Shape,
  type SimulatorOptions,
  type Wire,
} from "../../../engine/mod.ts";
import { describeSpoil, inEnvelope, type Means, type Spoil } from "./tampering.ts";

/** A wrong endpoint, in any mixture of these ways. */
export interface Tamper {
  alter?(means: Means): Alterations;
  /** Rules that it ignores, where those are not the one that its fault is about. */
  waive?: FdoId[];
  outgoing?: Rewrite;
  /** A habit that the suite's own simulator knows by name. */
  habit?: string;
}

export interface FdoShape extends Shape {
  id: FdoId;
  tamper: Tamper;
}

// These are spelt out member by member, so that each suite's own forms of them fit.
export type FdoSession = Omit<Session<FdoShape>, "settings">;
export type FdoFault = Omit<Fault<FdoShape>, never>;
export type FdoSimulatorOptions = Omit<SimulatorOptions<FdoShape>, never>;

export const definition = {
  link: "http",
  transports: ["http", "https", "tcp", "tls"],
  catalogue: requirements,
  editions: [EDITION],
  timeout: 5000,
  traffic: { kind: "fdo", framer: () => streamFramer, deviceIs: "client" },
  annotator: () => annotate,
  evidence: {
    kind: "live peer",
    text: "Runs against go-fdo over HTTP, and judges 25 recorded onboardings. No peer uses stream messages.",
  },
} as const;

export const addressSetting = z.string().optional()
  .describe("The URI at which the peer reaches Assay's listener, where that is not the one that Assay listens on.");

export { tlsOptions, tlsSettings } from "../../../engine/tls_settings.ts";

/** Faults that leave a message's meaning plain. The tester reports them and carries on, so that they hide nothing. */
const HARMLESS: readonly FdoId[] = ["fdo/3.1/definite", "fdo/3.1/shortest", "fdo/3.1/sorted"];

/** The surroundings of the reference party that a test plays. What it finds in the peer's messages counts for the test. */
export function testersEnvironment({ rules, clock, entropy }: FdoSession, alter?: Alterations): FdoEnvironment {
  const judging: FdoRules & { waived(): boolean } = {
    levelOf: (id) => rules.levelOf(id),
    waived: () => false,
    broken: (id, condition, explanation) =>
      // What a server refuses under the one rule, a client has done wrong under the other.
      rules.broken(id === "fdo/4.3/token-required" ? "fdo/4.3/token-returned" : id, condition, explanation) &&
      !HARMLESS.includes(id),
  };
  return { rules: judging, clock, random: entropy, alter };
}

/** For a first exchange, which judges nothing. */
export function unjudged<S extends FdoSession>(session: S): S {
  return { ...session, rules: new Rules(requirements) };
}

/** Adds the plaintext of the wire's last message to the transcript. */
export function explain(wire: Pick<Wire, "explain">, type: number | undefined, run: Run | undefined): void {
  const body = isMessageType(type) && isEncrypted(type) && run?.seen[type];
  if (body) wire.explain(schemaOf(type).annotate(schemaOf(type).encode(body)).text);
}

export function simulatorsEnvironment(
  { clock, random, rules, tamper }: FdoSimulatorOptions,
  key: Means["key"],
): FdoEnvironment {
  return {
    clock,
    random,
    rules: tamper?.waive ? new Rules(requirements, { waive: tamper.waive }) : rules,
    alter: tamper?.alter?.({ key, random }),
  };
}

export function tampered(link: Link, tamper?: Tamper): Link {
  return tamper?.outgoing ? rewritten(link, { outgoing: tamper.outgoing }) : link;
}

export function waive(requirement: FdoId, variant?: string): FdoFault {
  return { id: requirement + (variant ? `@${variant}` : ""), requirement, about: "ignores the rule", variant };
}

export function tamper(id: string, requirement: FdoId, about: string, tamper: Tamper, variant?: string): FdoFault {
  return { id, requirement, about, tamper, variant };
}

/** The endpoint sends a spoilt message. `requirement` is the rule under which a test should notice. */
export function sends(
  spoil: Spoil,
  { requirement = spoil.breaks, variant }: { requirement?: FdoId; variant?: string } = {},
): FdoFault {
  const id = `${requirement.slice("fdo/".length).replace("/", "-")}-in-${spoil.type}`;
  return tamper(id, requirement, `sends ${describeSpoil(spoil)}`, { alter: spoil.alter }, variant);
}

type Heads = Record<"length" | "type" | "version" | "info", Uint8Array>;

/** Wrong framings of a stream message, from its parts. Each keeps the length field true unless that is its fault. */
export const WRONG_FRAMES: Partial<Record<FdoId, (heads: Heads, body: Uint8Array) => Uint8Array>> = {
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

export function misframe(id: FdoId, bytes: Uint8Array): Uint8Array {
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
    }, "stream")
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
  return tamper(`fails-${id.slice("fdo/".length).replace("/", "-")}`, id, `fails when ${about}`, { alter }, variant);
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
