/** A backup is JSON Lines: a heading, a line for each row, and a count. It restores into either database. */
import { sql } from "kysely";
import { z } from "zod";
import { InputError } from "../../../reference/common/errors.ts";
import type { Database } from "../service.ts";
import { type Engine, migrate, SCHEMA_VERSION } from "./migrations.ts";
import { TABLE_KEYS } from "./tables.ts";

const BACKUP_VERSION = 1;
const PAGE_ROWS = 200;

type Row = Record<string, unknown>;

/** One consistent state, though the service goes on writing. Gives the number of rows. */
export function backUp(db: Database, engine: Engine, write: (line: string) => Promise<unknown>): Promise<number> {
  return db.connection().execute(async (connection) => {
    await sql.raw(engine === "sqlite" ? "begin deferred" : "begin isolation level repeatable read").execute(connection);
    try {
      await write(`${JSON.stringify({ assayBackup: BACKUP_VERSION, schema: SCHEMA_VERSION })}\n`);
      let count = 0;
      for (const [table, keys] of Object.entries(TABLE_KEYS)) {
        for await (const row of rowsOf(connection, table, keys)) {
          const values = Object.entries(row).map((
            [name, value],
          ) => [name, value instanceof Uint8Array ? { base64: value.toBase64() } : value]);
          await write(`${JSON.stringify({ table, row: Object.fromEntries(values) })}\n`);
          count++;
        }
      }
      await write(`${JSON.stringify({ rows: count })}\n`);
      return count;
    } finally {
      await sql`rollback`.execute(connection);
    }
  });
}

async function* rowsOf(db: Database, table: string, keys: string[]): AsyncGenerator<Row> {
  const columns = sql.join(keys.map((key) => sql.ref(key)));
  let last: Row | undefined;
  while (true) {
    const after = last ? sql`where (${columns}) > (${sql.join(keys.map((key) => last![key]))})` : sql``;
    const { rows } = await sql<Row>`select * from ${sql.table(table)} ${after} order by ${columns} limit ${PAGE_ROWS}`
      .execute(db);
    yield* rows;
    if (rows.length < PAGE_ROWS) return;
    last = rows.at(-1);
  }
}

const value = z.union([z.string(), z.number(), z.null(), z.object({ base64: z.base64() })]);
const lineSchema = z.union([
  z.object({ assayBackup: z.number(), schema: z.number() }),
  z.object({ table: z.string(), row: z.record(z.string(), value) }),
  z.object({ rows: z.number() }),
]);

/** Into an empty database, whole or not at all. A backup of an earlier schema is migrated. */
export function restore(db: Database, engine: Engine, lines: AsyncIterable<string>): Promise<number> {
  return db.transaction().execute(async (transaction) => {
    let [number, count] = [0, 0];
    for await (const text of lines) {
      const line = parseLine(text, ++number);
      if ("assayBackup" in line !== (number === 1)) throw new InputError("The file is not a backup of Assay's.");
      if ("assayBackup" in line) await prepare(transaction, engine, line);
      else if ("row" in line) {
        const values = Object.values(line.row).map((item) =>
          item && typeof item === "object" ? Uint8Array.fromBase64(item.base64) : item
        );
        const columns = sql.join(Object.keys(line.row).map((name) => sql.ref(name)));
        await sql`insert into ${sql.table(line.table)} (${columns}) values (${sql.join(values)})`.execute(transaction);
        count++;
      } else if (line.rows === count) {
        await migrate(transaction, engine);
        return count;
      }
    }
    throw new InputError("The backup is cut short or has lost lines, so nothing was restored.");
  });
}

function parseLine(text: string, number: number): z.infer<typeof lineSchema> {
  try {
    return lineSchema.parse(JSON.parse(text));
  } catch {
    throw new InputError(`Line ${number} of the backup is damaged, so nothing was restored.`);
  }
}

async function prepare(db: Database, engine: Engine, heading: { assayBackup: number; schema: number }): Promise<void> {
  if (heading.assayBackup > BACKUP_VERSION || heading.schema > SCHEMA_VERSION) {
    throw new InputError("The backup was made by a later release of Assay, and needs that one.");
  }
  if ((await db.introspection.getTables()).some(({ name }) => name === "settings")) {
    throw new InputError("The database is in use; restore into a new folder or an empty database.");
  }
  await migrate(db, engine, heading.schema);
  await db.deleteFrom("settings").execute();
}
