import { join } from "node:path";
import { DatabaseSync, type SQLInputValue } from "node:sqlite";
import { Kysely, SqliteDialect, type SqliteStatement } from "kysely";
import { fileError } from "../../engine/files.ts";
import type { Database } from "../service.ts";

/** The folder holds password hashes and the signing key, so only its owner may enter it. */
export function openSqlite(folder: string): Database {
  const path = sqlitePath(folder);
  let sqlite: DatabaseSync;
  try {
    Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
    Deno.openSync(path, { create: true, append: true, mode: 0o600 }).close();
    sqlite = new DatabaseSync(path);
    sqlite.exec(
      "pragma busy_timeout = 10000; pragma journal_mode = wal; pragma synchronous = full; pragma foreign_keys = on",
    );
  } catch (error) {
    throw fileError(error, path, "The database");
  }
  const prepare = (text: string): SqliteStatement => {
    // A transaction that read first could not then wait for the write lock.
    const statement = sqlite.prepare(text === "begin" ? "begin immediate" : text);
    return {
      reader: statement.columns().length > 0,
      all: (parameters) => statement.all(...parameters as SQLInputValue[]),
      run: (parameters) => statement.run(...parameters as SQLInputValue[]),
      iterate: (parameters) => statement.iterate(...parameters as SQLInputValue[]),
    };
  };
  return new Kysely({ dialect: new SqliteDialect({ database: { prepare, close: () => sqlite.close() } }) });
}

export function sqlitePath(folder: string): string {
  return join(folder, "assay.sqlite");
}
