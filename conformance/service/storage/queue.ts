/**
 * Tells workers which run to try next. The `runs` table decides who gets a run, so a hint that comes twice does no
 * harm, and one that is lost is sent again by the sweep.
 */
import type { Database } from "../service.ts";

export interface RunQueue {
  /** `later` is for a run whose device is busy. */
  offer(runId: string, later?: boolean): Promise<void>;
  next(): Promise<string | undefined>;
  close(): Promise<void>;
}

/** The oldest queued run whose device is free: an agent's, or with null one that the service runs itself. */
export async function oldestRunnable(db: Database, agentId: string | null): Promise<string | undefined> {
  const row = await db.selectFrom("runs").select("id").where("status", "=", "queued")
    .where("agent_id", agentId === null ? "is" : "=", agentId)
    .where(({ not, exists, selectFrom }) =>
      not(exists(selectFrom("runs as busy").select("busy.id").whereRef("busy.holding", "=", "runs.resource")))
    )
    // Sorting by time keeps the planner on the few queued rows, and off the index of all ids.
    .orderBy("created").limit(1).executeTakeFirst();
  return row?.id;
}

/** With SQLite the table is the queue. */
export function tableQueue(db: Database): RunQueue {
  return { offer: () => Promise.resolve(), next: () => oldestRunnable(db, null), close: () => Promise.resolve() };
}
