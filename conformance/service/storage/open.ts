import { InputError } from "../../../reference/common/errors.ts";
import type { Database, Log } from "../service.ts";
import { type Engine, migrate } from "./migrations.ts";
import { type RunQueue, tableQueue } from "./queue.ts";

export interface StorageOptions {
  /** The folder for SQLite. */
  data: string;
  /** A PostgreSQL URL, in its place. */
  database?: string;
}

/** The database as it is, without migrations. */
export async function connect({ data, database }: StorageOptions, log: Log): Promise<{ db: Database; engine: Engine }> {
  if (database === undefined) return { db: (await import("./sqlite.ts")).openSqlite(data), engine: "sqlite" };
  if (!/^postgres(ql)?:\/\//.test(database)) throw new InputError("--database takes a URL that begins postgres://.");
  return { db: await (await import("./postgres.ts")).openPostgres(database, log), engine: "postgres" };
}

export async function openStorage(options: StorageOptions, log: Log): Promise<{ db: Database; queue: RunQueue }> {
  const { db, engine } = await connect(options, log);
  try {
    await db.transaction().execute((transaction) => migrate(transaction, engine));
    if (engine === "sqlite") return { db, queue: tableQueue(db) };
    return { db, queue: await (await import("./postgres.ts")).bossQueue(options.database!, log) };
  } catch (error) {
    await db.destroy();
    throw error;
  }
}
