/** What every part of the hosted service is given. */
import type { Kysely } from "kysely";
import { safeJson } from "../../reports/render/printable.ts";
import type { Signer } from "../../reports/sign.ts";
import type { Limits } from "./limits.ts";
import type { Reach } from "./reach.ts";
import type { RunQueue } from "./storage/queue.ts";
import type { Tables } from "./storage/tables.ts";
import type { Pool } from "./work/pool.ts";

export type Database = Kysely<Tables>;
export type Log = (event: string, fields?: Record<string, unknown>) => void;

export interface Service {
  db: Database;
  queue: RunQueue;
  signer: Signer;
  limits: Limits;
  reach: Reach;
  log: Log;
  /** Processes with next to no permission, for artefacts; and with, for reports. */
  pools: { artefacts: Pool; reports: Pool };
}

/** A line of JSON on standard error for each event. */
export const logToConsole: Log = (event, fields) =>
  console.error("%s", safeJson({ time: new Date().toISOString(), event, ...fields }));

/** A request that is turned down. The message is for the user. */
export class Refusal extends Error {
  override name = "Refusal";

  constructor(readonly status: 400 | 401 | 403 | 404 | 409 | 413 | 422 | 429, message: string) {
    super(message);
  }
}

/** What belongs to another organisation is answered as what does not exist. */
export function found<T>(row: T | undefined, what: string): T {
  if (row === undefined) throw new Refusal(404, `There is no such ${what}.`);
  return row;
}

let lastId = 0;

/** Ids sort in the order of their making. */
export function newId(): string {
  lastId = Math.max(lastId + 1, Date.now() * 1000);
  return lastId.toString(16).padStart(14, "0") + crypto.getRandomValues(new Uint8Array(9)).toHex();
}

export const ID_PATTERN = /^[0-9a-f]{32}$/;

export function isoTime(ms: number): string;
export function isoTime(ms: number | null): string | null;
export function isoTime(ms: number | null): string | null {
  return ms === null ? null : new Date(ms).toISOString();
}
