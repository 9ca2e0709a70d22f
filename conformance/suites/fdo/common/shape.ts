/** What the four suites have in common: their types, their judging, and most of their definition. */
import { z } from "zod";
import { Rules } from "../../../../reference/common/rules.ts";
import { isEncrypted, isMessageType, schemaOf } from "../../../../reference/fdo/messages.ts";
import type { Alterations, FdoEnvironment } from "../../../../reference/fdo/party.ts";
import { annotate } from "../../../../reference/fdo/print.ts";
import { EDITION, type FdoId, type FdoRules, requirements } from "../../../../reference/fdo/requirements.ts";
import type { Run } from "../../../../reference/fdo/run.ts";
import { streamFramer } from "../../../../reference/fdo/wire.ts";
import type { Fault, Rewrite, Session, Shape, SimulatorOptions, Wire } from "../../../engine/mod.ts";
import type { Means } from "./tampering.ts";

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

/** Of a longer run, a driver keeps the beginning and the latest exchange. */
const MAX_KEPT_EXCHANGES = 5000;

export function keep<T>(exchanges: T[], latest: T): void {
  exchanges[Math.min(exchanges.length, MAX_KEPT_EXCHANGES)] = latest;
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
