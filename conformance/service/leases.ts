/**
 * A run is carried out under a lease, which its executor keeps renewing. Every write names the attempt, so an executor
 * that has lost its lease changes nothing, and a run finishes exactly once.
 */
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { UpdateQueryBuilder, UpdateResult } from "kysely";
import { envelop, writeEnvelope } from "../../reports/envelope.ts";
import type { Report, SuiteRun } from "../../reports/model.ts";
import { oneLine } from "../../reports/render/printable.ts";
import { tally } from "../../reports/render/text.ts";
import { signEnvelope } from "../../reports/sign.ts";
import { assemble, runVerdict } from "../../reports/verdict.ts";
import { DESELECTED } from "../engine/runner.ts";
import type { RunRequest } from "./inputs.ts";
import type { LiveResult } from "./runs.ts";
import { type Database, Refusal, type Service } from "./service.ts";
import type { Tables } from "./storage/tables.ts";

type RunRow = Tables["runs"];

/** Who holds a run: an agent, or with null one of the service's workers. */
export interface Lease {
  runId: string;
  attempt: number;
  agentId: string | null;
}

/** All that an executor is told. It names a device, and can name no target or command. */
export interface Job extends RunRequest {
  runId: string;
  attempt: number;
  device: string;
  suite: string;
  leaseSeconds: number;
  runSeconds: number;
}

export interface Progress {
  /** The position of the first of `results`, so that sending them twice is harmless. */
  from: number;
  results: LiveResult[];
  listening?: string;
}

export type Outcome = { run: SuiteRun; assay: Report["assay"] } | { error: string };

const MAX_SHOWN_CHARACTERS = 500;
const short = (text: string): string => oneLine(text).slice(0, MAX_SHOWN_CHARACTERS);
const RELEASED = { holding: null, lease_until: null, listening: null } as const;

/** "busy" where another run holds its device, and undefined where it is no longer queued. */
export async function claim(
  { db, limits }: Service,
  runId: string,
): Promise<{ job: Job; deviceId: string } | "busy" | undefined> {
  let row: RunRow | undefined;
  try {
    row = await db.transaction().execute(async (db) => {
      const claimed = await db.updateTable("runs").set((column) => ({
        status: "running",
        attempt: column("attempt", "+", 1),
        holding: column.ref("resource"),
        lease_until: Date.now() + limits.leaseSeconds * 1000,
      })).where("id", "=", runId).where("status", "=", "queued").returningAll().executeTakeFirst();
      if (claimed) await db.deleteFrom("results").where("run_id", "=", runId).execute();
      return claimed;
    });
  } catch (error) {
    const { code, message } = error as { code?: string; message?: string };
    if (code === "23505" || message?.includes("UNIQUE constraint")) return "busy";
    throw error;
  }
  if (!row) return undefined;
  const { leaseSeconds, runSeconds } = limits;
  const about = { runId, attempt: row.attempt, device: row.device_name, suite: row.suite, leaseSeconds, runSeconds };
  return { job: { ...JSON.parse(row.request), ...about }, deviceId: row.device_id };
}

function held(
  db: Database,
  { runId, attempt, agentId }: Lease,
): UpdateQueryBuilder<Tables, "runs", "runs", UpdateResult> {
  return db.updateTable("runs").where("id", "=", runId).where("attempt", "=", attempt).where("status", "=", "running")
    .where("agent_id", agentId === null ? "is" : "=", agentId);
}

function stillHeld(row: RunRow | undefined): RunRow {
  if (!row) throw new Refusal(404, "There is no such run under this lease.");
  return row;
}

async function addResults(db: Database, runId: string, from: number, results: readonly LiveResult[]): Promise<void> {
  const rows = results.map(({ test, title, verdict, message }, index) => ({
    run_id: runId,
    position: from + index,
    test: short(test),
    title: short(title),
    verdict,
    message: short(message),
  }));
  if (rows.length > 0) {
    await db.insertInto("results").values(rows).onConflict((conflict) => conflict.doNothing()).execute();
  }
}

/** Records progress, and says whether the run is to be cancelled. Throws a `Refusal` once the lease is lost. */
export function renew(
  { db, limits }: Service,
  lease: Lease,
  { from, results, listening }: Progress,
): Promise<{ cancel: boolean }> {
  return db.transaction().execute(async (db) => {
    const values = { lease_until: Date.now() + limits.leaseSeconds * 1000, listening: listening && short(listening) };
    const row = stillHeld(await held(db, lease).set(values).returningAll().executeTakeFirst());
    await addResults(db, lease.runId, from, results);
    return { cancel: row.cancelling === 1 };
  });
}

/** The report and the run's end are stored together, or neither is. */
export async function finish(service: Service, lease: Lease, outcome: Outcome): Promise<void> {
  const { db, limits, log } = service;
  const row = stillHeld(
    await held(db, lease).set({ lease_until: Date.now() + limits.leaseSeconds * 1000 }).returningAll()
      .executeTakeFirst(),
  );
  const ended = { ...RELEASED, finished: Date.now(), status: row.cancelling ? "cancelled" : "interrupted" } as const;
  if ("error" in outcome) {
    await held(db, lease).set({ ...ended, summary: short(outcome.error) }).execute();
    return log("run interrupted", { run: row.id });
  }
  const report = await reportOf(db, row, outcome);
  const envelope = await promisify(gzip)(writeEnvelope(await signEnvelope(envelop(report), service.signer)));
  const [{ tests, device, complete }] = report.runs;
  const shown = tests.filter(({ message }) => message !== DESELECTED);
  const { verdict } = report;
  await db.transaction().execute(async (db) => {
    const flags = { certifies: Number(report.certifies), simulator: Number(device.simulator) };
    const status = complete ? "finished" : ended.status;
    stillHeld(
      await held(db, lease).set({ ...ended, ...flags, status, verdict, summary: tally(shown) }).returningAll()
        .executeTakeFirst(),
    );
    await db.insertInto("reports").values({ run_id: row.id, envelope }).execute();
    await db.deleteFrom("results").where("run_id", "=", row.id).execute();
    await addResults(db, row.id, 0, shown.map(({ id, ...rest }) => ({ ...rest, test: id })));
    // The matrix shows whole runs, so that passing one test cannot turn a cell green.
    if (complete && shown.length === tests.length) {
      await db.updateTable("devices").set({ last_run_id: row.id }).where("id", "=", row.device_id).execute();
    }
  });
  log("run finished", { run: row.id, suite: row.suite, verdict, attempt: row.attempt });
}

/** The service draws the verdicts and names the agent itself, whatever the agent has sent. */
async function reportOf(
  db: Database,
  row: RunRow,
  { run, assay }: Extract<Outcome, { run: unknown }>,
): Promise<Report> {
  if (run.suite !== row.suite) {
    throw new Refusal(400, `The results are of ${run.suite}, and the run is of ${row.suite}.`);
  }
  const agent = row.agent_id === null
    ? undefined
    : await db.selectFrom("agents").selectAll().where("id", "=", row.agent_id).executeTakeFirstOrThrow();
  const judged = {
    ...run,
    device: { ...run.device, name: row.device_name },
    verdict: runVerdict(run.tests, run.complete),
  };
  return assemble([judged], {
    assay,
    complete: true,
    lab: { reference: `run ${row.id}` },
    ...(agent && { agent: { name: agent.name, accredited: agent.accredited === 1 } }),
  });
}

/** Takes back the runs whose executors have died, and offers again what the queue may have lost. */
export async function sweep({ db, queue, limits, log }: Service): Promise<void> {
  const now = Date.now();
  const lapsed = await db.selectFrom("runs").selectAll().where("status", "=", "running").where("lease_until", "<", now)
    .execute();
  for (const row of lapsed) {
    const { destructive }: RunRequest = JSON.parse(row.request);
    const retry = !destructive && !row.cancelling && row.attempt < limits.attempts;
    const why = destructive ? "A destructive run is never retried unasked." : `It was tried ${row.attempt} times.`;
    const values = retry ? { status: "queued" as const } : {
      status: row.cancelling ? "cancelled" as const : "interrupted" as const,
      finished: now,
      summary: `Its executor stopped. ${why}`,
    };
    await held(db, { runId: row.id, attempt: row.attempt, agentId: row.agent_id }).where("lease_until", "<", now)
      .set({ ...RELEASED, ...values }).execute();
    log(retry ? "run retried" : "run interrupted", { run: row.id, attempt: row.attempt });
  }
  const waiting = await db.selectFrom("runs").select("id").where("status", "=", "queued").where("agent_id", "is", null)
    .where("created", "<", now - limits.leaseSeconds * 500).orderBy("created").limit(200).execute();
  for (const { id } of waiting) await queue.offer(id);
  await db.deleteFrom("credentials").where("expires", "<", now).execute();
}
