/** Carries out one job under its lease. Workers and agents differ only in how they reach the service. */
import { InputError, messageOf } from "../../../reference/common/errors.ts";
import { pause } from "../../../transports/time.ts";
import type { Job, Outcome, Progress } from "../leases.ts";
import type { LiveResult } from "../runs.ts";
import { type Log, Refusal } from "../service.ts";
import type { Pool } from "./pool.ts";
import type { Subject } from "./tasks.ts";

/** Both throw a `Refusal` where the service says no, and anything else where it cannot be reached. */
export interface Office {
  renew(progress: Progress): Promise<{ cancel: boolean }>;
  finish(outcome: Outcome): Promise<void>;
}

/** Milliseconds between looks at what there is to report, and between renewals with nothing to report. */
const TICK = 200;
const QUIET_RENEWAL = 1000;
/** Seconds past the limit of a run, for it to wind up. */
const OVERTIME = 30;

/** On `shutdown` the run stops, and is left for the sweep to retry. It never rejects. */
export async function execute(
  job: Job,
  subject: Subject,
  office: Office,
  pool: Pool,
  log: Log,
  shutdown: AbortSignal,
): Promise<void> {
  const [stop, done] = [new AbortController(), new AbortController()];
  const results: LiveResult[] = [];
  let listening: string | undefined;
  let [sent, renewed, leaseLost] = [0, Date.now(), false];
  const began = renewed;

  const keepLease = async (): Promise<void> => {
    for (await pause(TICK, done.signal); !done.signal.aborted; await pause(TICK, done.signal)) {
      const now = Date.now();
      if (now - began > job.runSeconds * 1000) stop.abort();
      if (sent === results.length && now - renewed < Math.min(QUIET_RENEWAL, job.leaseSeconds * 250)) continue;
      const progress = { from: sent, results: results.slice(sent), listening };
      try {
        if ((await office.renew(progress)).cancel) stop.abort();
        [sent, renewed] = [sent + progress.results.length, now];
      } catch (error) {
        // Once the lease has run out, another executor may take the device.
        leaseLost = error instanceof Refusal || Date.now() - renewed > job.leaseSeconds * 1000;
        if (leaseLost) return stop.abort();
      }
    }
  };
  const keeping = keepLease();
  const outcome = await pool.call("run", { job, subject }, {
    owner: job.runId,
    seconds: job.runSeconds + OVERTIME,
    signal: AbortSignal.any([stop.signal, shutdown]),
    onEvent: (event) => "result" in event ? results.push(event.result) : listening = event.listening,
  }).catch((error): Outcome => {
    if (!(error instanceof InputError || error instanceof Refusal)) {
      log("run failed", { run: job.runId, message: messageOf(error) });
    }
    return { error: messageOf(error) };
  });
  done.abort();
  await keeping;
  const whole = "run" in outcome && outcome.run.complete;
  if (whole || !(leaseLost || shutdown.aborted)) await deliver(job, outcome, office, log);
}

async function deliver(job: Job, outcome: Outcome, office: Office, log: Log): Promise<void> {
  for (const deadline = Date.now() + job.leaseSeconds * 1000;; await pause(QUIET_RENEWAL)) {
    try {
      return await office.finish(outcome);
    } catch (error) {
      if (!(error instanceof Refusal) && Date.now() < deadline) continue;
      log("results not delivered", { run: job.runId, message: messageOf(error) });
      const refused = error instanceof Refusal && error.status !== 404 && "run" in outcome;
      if (refused) await office.finish({ error: `The results were refused: ${error.message}` }).catch(() => {});
      return;
    }
  }
}
