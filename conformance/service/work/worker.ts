/** Takes runs from the queue, and takes back those of executors that have died. */
import { messageOf } from "../../../reference/common/errors.ts";
import { pause } from "../../../transports/time.ts";
import { claim, finish, renew, sweep } from "../leases.ts";
import type { Service } from "../service.ts";
import { execute, type Office } from "./execute.ts";
import { Pool } from "./pool.ts";

/** Milliseconds between looks at an empty queue. */
const IDLE = 200;

/** Works until `shutdown`. With a concurrency of 0 it only sweeps. */
export async function work(service: Service, concurrency: number, shutdown: AbortSignal): Promise<void> {
  const { limits, log } = service;
  const pool = new Pool(concurrency, limits, true);
  const running = new Set<Promise<unknown>>();
  const repeat = async (interval: number, step: () => Promise<boolean | void>): Promise<void> => {
    while (!shutdown.aborted) {
      const more = await step().catch((error) => log("worker error", { message: messageOf(error) }));
      if (!more) await pause(interval, shutdown);
    }
  };
  const take = async (): Promise<boolean> => {
    if (running.size >= concurrency) await Promise.race(running);
    const runId = shutdown.aborted ? undefined : await service.queue.next();
    const started = runId === undefined ? undefined : await start(service, runId, pool, shutdown);
    if (started) running.add(started.done);
    started?.done.then(() => running.delete(started.done));
    return runId !== undefined;
  };
  await Promise.all([repeat(limits.leaseSeconds * 250, () => sweep(service)), concurrency > 0 && repeat(IDLE, take)]);
  await Promise.all(running);
  await pool.close();
}

async function start(
  service: Service,
  runId: string,
  pool: Pool,
  shutdown: AbortSignal,
): Promise<{ done: Promise<void> } | void> {
  const claimed = await claim(service, runId);
  if (claimed === "busy") return await service.queue.offer(runId, true);
  if (!claimed) return;
  const { job, deviceId } = claimed;
  const lease = { runId, attempt: job.attempt, agentId: null };
  const device = await service.db.selectFrom("devices").select("profile").where("id", "=", deviceId).executeTakeFirst();
  if (!device) return await finish(service, lease, { error: "The device was removed." });
  service.log("run started", { run: runId, suite: job.suite, attempt: job.attempt });
  const subject = { hosted: JSON.parse(device.profile), reach: service.reach };
  const office: Office = {
    renew: (progress) => renew(service, lease, progress),
    finish: (outcome) => finish(service, lease, outcome),
  };
  return { done: execute(job, subject, office, pool, service.log, shutdown) };
}
