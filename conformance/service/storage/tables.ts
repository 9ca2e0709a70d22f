/** The database as the latest migration leaves it. Times are milliseconds since 1970, and flags are 0 or 1. */
import type { RunVerdict, TestVerdict } from "../../../reports/model.ts";

/** Each role may do all that those before it may. */
export const ROLES = ["viewer", "tester", "admin"] as const;
export type Role = typeof ROLES[number];

export const RUN_STATUSES = ["queued", "running", "finished", "cancelled", "interrupted"] as const;
export type RunStatus = typeof RUN_STATUSES[number];

export interface Tables {
  settings: { name: string; value: string };
  organisations: { id: string; name: string; created: number };
  users: {
    id: string;
    organisation_id: string;
    email: string;
    password_hash: string;
    role: Role;
    operator: number;
    created: number;
  };
  /** Every secret that lets its holder in, as a hash. */
  credentials: {
    id: string;
    hash: string;
    kind: "session" | "token" | "agent" | "invitation" | "share";
    organisation_id: string | null;
    /** The user, agent or run that it opens. */
    subject: string | null;
    /** A token's name, or an invitation's role. */
    label: string;
    created: number;
    expires: number | null;
  };
  agents: { id: string; organisation_id: string; name: string; accredited: number; seen: number | null };
  /** A device in one role. Rows with one name are one device. */
  devices: {
    id: string;
    organisation_id: string;
    name: string;
    suite: string;
    /** JSON. Empty for an agent's device, whose profile stays with the agent. */
    profile: string;
    agent_id: string | null;
    last_run_id: string | null;
  };
  runs: {
    id: string;
    organisation_id: string;
    device_id: string;
    device_name: string;
    suite: string;
    agent_id: string | null;
    requested_by: string;
    /** JSON: the selection, seed and destructive flag. */
    request: string;
    status: RunStatus;
    attempt: number;
    cancelling: number;
    /** What the run needs to itself, and the same again while it runs. The second is unique. */
    resource: string;
    holding: string | null;
    lease_until: number | null;
    listening: string | null;
    verdict: RunVerdict | null;
    certifies: number;
    simulator: number;
    summary: string;
    created: number;
    finished: number | null;
  };
  results: { run_id: string; position: number; test: string; title: string; verdict: TestVerdict; message: string };
  /** The signed file, with gzip. */
  reports: { run_id: string; envelope: Uint8Array };
  signing_keys: { id: string; public_key: string };
}

/** In an order that keeps foreign keys whole, each with the columns that sort it. */
export const TABLE_KEYS: { [Name in keyof Tables]: (keyof Tables[Name] & string)[] } = {
  settings: ["name"],
  organisations: ["id"],
  users: ["id"],
  credentials: ["id"],
  agents: ["id"],
  devices: ["id"],
  runs: ["id"],
  results: ["run_id", "position"],
  reports: ["run_id"],
  signing_keys: ["id"],
};
