/** Runs, as their users see them. leases.ts has the side of those who carry them out. */
import type { RunVerdict, TestVerdict } from "../../reports/model.ts";
import { checkPatterns } from "../engine/select.ts";
import { isSimulated } from "../engine/simulation.ts";
import { testId } from "../engine/suite.ts";
import { loadSuite } from "../lookup.ts";
import type { Actor } from "./credentials.ts";
import { deviceRow } from "./devices.ts";
import type { RunRequest } from "./inputs.ts";
import { type Database, found, isoTime, newId, Refusal, type Service } from "./service.ts";
import type { RunStatus, Tables } from "./storage/tables.ts";

export interface RunView {
  id: string;
  deviceId: string;
  device: string;
  suite: string;
  status: RunStatus;
  attempt: number;
  request: RunRequest;
  requestedBy: string;
  /** Where a device that is a client has to connect, while the run waits for it. */
  listening: string | null;
  /** Null until there is a report. */
  verdict: RunVerdict | null;
  certifies: boolean;
  simulator: boolean;
  summary: string;
  created: string;
  finished: string | null;
}

export interface LiveResult {
  test: string;
  title: string;
  verdict: TestVerdict;
  message: string;
}

function viewOf(row: Tables["runs"]): RunView {
  const { id, suite, status, attempt, listening, verdict, summary } = row;
  return {
    id,
    deviceId: row.device_id,
    device: row.device_name,
    suite,
    status,
    attempt,
    request: JSON.parse(row.request),
    requestedBy: row.requested_by,
    listening,
    verdict,
    certifies: row.certifies === 1,
    simulator: row.simulator === 1,
    summary,
    created: isoTime(row.created),
    finished: isoTime(row.finished),
  };
}

export async function submitRun(
  { db, queue, limits }: Service,
  actor: Actor,
  deviceId: string,
  request: RunRequest,
): Promise<RunView> {
  const device = await deviceRow(db, actor, deviceId);
  checkPatterns(request.only, [await loadSuite(device.suite)]);
  const { count } = await db.selectFrom("runs").select(({ fn }) => fn.countAll().as("count")).where(
    "status",
    "=",
    "queued",
  )
    .where("organisation_id", "=", actor.organisationId).executeTakeFirstOrThrow();
  if (Number(count) >= limits.queuedRuns) {
    throw new Refusal(429, `${limits.queuedRuns} runs are waiting, which is the limit.`);
  }
  const id = newId();
  const simulated = !device.agent_id && isSimulated(JSON.parse(device.profile).target);
  const row = await db.insertInto("runs").values({
    id,
    organisation_id: actor.organisationId,
    device_id: device.id,
    device_name: device.name,
    suite: device.suite,
    agent_id: device.agent_id,
    requested_by: actor.email,
    request: JSON.stringify(request),
    status: "queued",
    attempt: 0,
    cancelling: 0,
    resource: simulated ? id : `${actor.organisationId} ${device.name}`,
    certifies: 0,
    simulator: 0,
    summary: "",
    created: Date.now(),
  }).returningAll().executeTakeFirstOrThrow();
  // The run is accepted once it is in the table. If this fails, the sweep offers it.
  if (!device.agent_id) await queue.offer(id).catch(() => {});
  return viewOf(row);
}

/** Newest first. `before` is the last id of the previous page, so a page costs the same however many there are. */
export async function listRuns(
  db: Database,
  actor: Actor,
  { before, deviceId, limit = 50 }: { before?: string; deviceId?: string; limit?: number },
): Promise<RunView[]> {
  const rows = await db.selectFrom("runs").selectAll().where("organisation_id", "=", actor.organisationId)
    .$if(deviceId !== undefined, (query) => query.where("device_id", "=", deviceId!))
    .$if(before !== undefined, (query) => query.where("id", "<", before!)).orderBy("id", "desc").limit(limit).execute();
  return rows.map(viewOf);
}

export async function getRun(db: Database, actor: Actor, id: string): Promise<RunView> {
  const query = db.selectFrom("runs").selectAll().where("id", "=", id).where(
    "organisation_id",
    "=",
    actor.organisationId,
  );
  return viewOf(found(await query.executeTakeFirst(), "run"));
}

export function resultsOf(db: Database, run: RunView): Promise<LiveResult[]> {
  return db.selectFrom("results").select(["test", "title", "verdict", "message"]).where("run_id", "=", run.id).orderBy(
    "position",
  ).execute();
}

/** A run that has begun stops after a moment, and leaves an incomplete report. */
export async function cancelRun(db: Database, actor: Actor, id: string): Promise<RunView> {
  await getRun(db, actor, id);
  const run = db.updateTable("runs").where("id", "=", id);
  await run.set({ cancelling: 1 }).where("status", "in", ["queued", "running"]).execute();
  await run.set({ status: "cancelled", finished: Date.now(), summary: "Cancelled before it began." }).where(
    "status",
    "=",
    "queued",
  ).execute();
  return await getRun(db, actor, id);
}

/** A new run of the tests that failed or were inconclusive. Destructive ones run only if asked for again. */
export async function rerunFailures(
  service: Service,
  actor: Actor,
  id: string,
  destructive: boolean,
): Promise<RunView> {
  const run = await getRun(service.db, actor, id);
  const suite = await loadSuite(run.suite);
  const wrong = (await resultsOf(service.db, run)).filter(({ verdict }) =>
    verdict === "fail" || verdict === "inconclusive"
  );
  if (wrong.length === 0) throw new Refusal(409, "No test of this run failed.");
  const ids = new Set(suite.tests.map((test) => testId(suite, test)));
  // What went wrong in the first exchange, or in passing, belongs to no one test, so the whole selection runs again.
  const only = wrong.every(({ test }) => ids.has(test)) ? wrong.map(({ test }) => test) : run.request.only;
  return await submitRun(service, actor, run.deviceId, { ...run.request, only, destructive });
}
