import { Kysely, PostgresDialect } from "kysely";
// @ts-types="npm:@types/pg@8.23.1"
import pg from "pg";
import { PgBoss } from "pg-boss";
import { InputError, messageOf } from "../../../reference/common/errors.ts";
import { redact } from "../../../transports/uri.ts";
import type { Database, Log } from "../service.ts";
import type { RunQueue } from "./queue.ts";

const QUEUE = "assay-runs";

export async function openPostgres(url: string, log: Log): Promise<Database> {
  const pool = new pg.Pool({ connectionString: url, max: 8, connectionTimeoutMillis: 10_000 });
  // A connection that drops is replaced, and must not end the process.
  const dropped = (error: Error): void => log("database error", { message: error.message });
  pool.on("error", dropped).on("connect", (client) => client.on("error", dropped));
  try {
    await pool.query("select 1");
  } catch (error) {
    await pool.end();
    throw new InputError(`The database ${redact(url)} cannot be used: ${messageOf(error)}.`);
  }
  return new Kysely({ dialect: new PostgresDialect({ pool }) });
}

export async function bossQueue(url: string, log: Log): Promise<RunQueue> {
  const boss = new PgBoss({ connectionString: url, max: 3, schedule: false });
  boss.on("error", (error) => log("queue error", { message: messageOf(error) }));
  await boss.start();
  // This policy keeps one waiting job for each key, so offering a run again adds nothing.
  await boss.createQueue(QUEUE, { policy: "short", retryLimit: 0 });
  return {
    async offer(runId, later): Promise<void> {
      await boss.send(QUEUE, { runId }, { singletonKey: runId, startAfter: later ? 1 : 0 });
    },
    async next(): Promise<string | undefined> {
      const [job] = await boss.fetch<{ runId: string }>(QUEUE);
      if (job) await boss.deleteJob(QUEUE, job.id);
      return job?.data.runId;
    },
    close: () => boss.stop({ graceful: false }),
  };
}
