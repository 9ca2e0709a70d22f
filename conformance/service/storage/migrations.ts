/** The schema's versions. A released migration is never edited: a change is a new one at the end. */
import { sql } from "kysely";
import { InputError } from "../../../reference/common/errors.ts";
import type { Database } from "../service.ts";

export type Engine = "sqlite" | "postgres";

const MIGRATIONS: ((engine: Engine) => string)[] = [
  (engine) => `
    create table organisations (id text primary key, name text not null unique, created double precision not null);
    create table users (
      id text primary key, organisation_id text not null references organisations, email text not null unique,
      password_hash text not null, role text not null, operator integer not null, created double precision not null);
    create table credentials (
      id text primary key, hash text not null unique, kind text not null, organisation_id text references organisations,
      subject text, label text not null, created double precision not null, expires double precision);
    create index credentials_by_subject on credentials (subject);
    create index credentials_by_organisation on credentials (organisation_id);
    create index credentials_by_expiry on credentials (expires);
    create table agents (
      id text primary key, organisation_id text not null references organisations, name text not null,
      accredited integer not null, seen double precision, unique (organisation_id, name));
    create table devices (
      id text primary key, organisation_id text not null references organisations, name text not null,
      suite text not null, profile text not null, agent_id text references agents, last_run_id text,
      unique (organisation_id, name, suite));
    create table runs (
      id text primary key, organisation_id text not null references organisations, device_id text not null,
      device_name text not null, suite text not null, agent_id text, requested_by text not null, request text not null,
      status text not null, attempt integer not null, cancelling integer not null, resource text not null,
      holding text unique, lease_until double precision, listening text, verdict text, certifies integer not null,
      simulator integer not null, summary text not null, created double precision not null, finished double precision);
    create index runs_by_organisation on runs (organisation_id, id);
    create index runs_by_device on runs (device_id, id);
    create index runs_by_status on runs (status, organisation_id, id);
    create table results (
      run_id text not null references runs, position integer not null, test text not null, title text not null,
      verdict text not null, message text not null, primary key (run_id, position));
    create table reports (
      run_id text primary key references runs, envelope ${engine === "postgres" ? "bytea" : "blob"} not null);
    create table signing_keys (id text primary key, public_key text not null)`,
];

export const SCHEMA_VERSION: number = MIGRATIONS.length;

/** Any number will do that nothing else in the database locks on. */
const MIGRATION_LOCK = 0x61737361;

/** Inside a transaction, so it happens whole or not at all, and once however many processes start together. */
export async function migrate(db: Database, engine: Engine, target: number = SCHEMA_VERSION): Promise<void> {
  if (engine === "postgres") await sql`select pg_advisory_xact_lock(${MIGRATION_LOCK})`.execute(db);
  await sql`create table if not exists settings (name text primary key, value text not null)`.execute(db);
  const row = await db.selectFrom("settings").select("value").where("name", "=", "schema").executeTakeFirst();
  const version = Number(row?.value ?? 0);
  if (version > SCHEMA_VERSION) {
    throw new InputError(`The database has schema version ${version}, which needs a later release of Assay.`);
  }
  if (version >= target) return;
  for (const statement of MIGRATIONS.slice(version, target).flatMap((migration) => migration(engine).split(";"))) {
    await sql.raw(statement).execute(db);
  }
  await db.insertInto("settings").values({ name: "schema", value: String(target) })
    .onConflict((conflict) => conflict.column("name").doUpdateSet({ value: String(target) })).execute();
}
