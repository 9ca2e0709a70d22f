/** `assay admin`: work on the service's database from its machine. */
import { createReadStream, existsSync } from "node:fs";
import { open, rename } from "node:fs/promises";
import { createInterface } from "node:readline";
import type { Command } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import { fileError } from "../engine/files.ts";
import { passwordInvitation } from "../service/accounts.ts";
import { DEFAULT_LIMITS } from "../service/limits.ts";
import { type Database, logToConsole, Refusal } from "../service/service.ts";
import { backUp, restore } from "../service/storage/backup.ts";
import { type Engine, migrate } from "../service/storage/migrations.ts";
import { connect, type StorageOptions } from "../service/storage/open.ts";
import { sqlitePath } from "../service/storage/sqlite.ts";
import { checkNotReplaced } from "./outputs.ts";
import { addStorageOptions } from "./service_options.ts";
import { print } from "./terminal.ts";

export function define(command: Command): void {
  addStorageOptions(
    command.command("backup <file>").description("copy the whole database to a file, while the service runs"),
  ).action(backup);
  addStorageOptions(command.command("restore <file>").description("fill an empty database from a backup")).action(
    restoreFrom,
  );
  addStorageOptions(command.command("reset-password <email>").description("print a one-time link that sets a password"))
    .action(resetPassword);
}

async function withDatabase<T>(
  options: StorageOptions,
  existing: boolean,
  use: (db: Database, engine: Engine) => Promise<T>,
): Promise<T> {
  if (existing && options.database === undefined && !existsSync(options.data)) {
    throw new InputError(`There is no folder ${options.data}; give the service's --data or --database.`);
  }
  const { db, engine } = await connect(options, logToConsole);
  try {
    if (existing) await db.transaction().execute((transaction) => migrate(transaction, engine));
    return await use(db, engine);
  } finally {
    await db.destroy();
  }
}

async function backup(path: string, options: StorageOptions): Promise<void> {
  checkNotReplaced(path, { "the database": sqlitePath(options.data) });
  const rows = await withDatabase(options, true, async (db, engine) => {
    const partial = `${path}.partial`;
    const file = await open(partial, "w", 0o600).catch((error) =>
      Promise.reject(fileError(error, partial, "The output"))
    );
    const rows = await backUp(db, engine, (line) => file.appendFile(line));
    await file.sync();
    await file.close();
    await rename(partial, path);
    return rows;
  });
  print(`Wrote ${rows} rows to ${path}. It holds the signing key and devices' secrets, so keep it as you would those.`);
}

async function restoreFrom(path: string, options: StorageOptions): Promise<void> {
  if (!existsSync(path)) throw new InputError(`The backup ${path} does not exist; check the path.`);
  async function* lines(): AsyncGenerator<string> {
    yield* createInterface({ input: createReadStream(path), crlfDelay: Infinity });
  }
  print(`Restored ${await withDatabase(options, false, (db, engine) => restore(db, engine, lines()))} rows.`);
}

async function resetPassword(email: string, options: StorageOptions): Promise<void> {
  const secret = await withDatabase(options, true, (db) => passwordInvitation({ db, limits: DEFAULT_LIMITS }, email))
    .catch((error) => Promise.reject(error instanceof Refusal ? new InputError(error.message) : error));
  print(`Open this path on the service, once: /join/${secret}`);
}
