/** Registered devices. One row is a device in one role, so a device with several suites has several, under one name. */
import type { z } from "zod";
import type { RunVerdict } from "../../reports/model.ts";
import { loadSuite } from "../lookup.ts";
import type { Actor } from "./credentials.ts";
import { checkProfile, keepingSecrets, withoutSecrets } from "./hosted_profile.ts";
import type { HostedProfile, newDevice } from "./inputs.ts";
import { guardedNetwork } from "./reach.ts";
import { type Database, found, newId, Refusal, type Service } from "./service.ts";
import type { Tables } from "./storage/tables.ts";

export interface DeviceSummary {
  id: string;
  name: string;
  suite: string;
  /** The name of the agent that it is attached to. */
  agent: string | null;
  lastRunId: string | null;
  lastVerdict: RunVerdict | null;
}

export interface DeviceView extends DeviceSummary {
  profile: HostedProfile | null;
}

export function listDevices(db: Database, actor: Actor, id?: string): Promise<DeviceSummary[]> {
  return db.selectFrom("devices").leftJoin("agents", "agents.id", "devices.agent_id").leftJoin(
    "runs",
    "runs.id",
    "last_run_id",
  )
    .select([
      "devices.id",
      "devices.name",
      "devices.suite",
      "agents.name as agent",
      "last_run_id as lastRunId",
      "verdict as lastVerdict",
    ])
    .where("devices.organisation_id", "=", actor.organisationId).$if(
      id !== undefined,
      (query) => query.where("devices.id", "=", id!),
    )
    .orderBy("devices.name").orderBy("devices.suite").execute();
}

export async function deviceRow(db: Database, actor: Actor, id: string): Promise<Tables["devices"]> {
  const query = db.selectFrom("devices").selectAll().where("organisation_id", "=", actor.organisationId).where(
    "id",
    "=",
    id,
  );
  return found(await query.executeTakeFirst(), "device");
}

export async function getDevice(db: Database, actor: Actor, id: string): Promise<DeviceView> {
  const { suite, profile, agent_id } = await deviceRow(db, actor, id);
  const [summary] = await listDevices(db, actor, id);
  return { ...summary, profile: agent_id ? null : withoutSecrets(await loadSuite(suite), JSON.parse(profile)) };
}

export async function createDevice(
  service: Service,
  actor: Actor,
  given: z.infer<typeof newDevice>,
): Promise<DeviceView> {
  const { db, reach } = service;
  await checkProfile(await loadSuite(given.suite), given.profile, guardedNetwork(reach), reach.allow);
  const id = await addDevice(service, {
    ...given,
    organisation_id: actor.organisationId,
    profile: JSON.stringify(given.profile),
    agent_id: null,
  });
  return await getDevice(db, actor, id);
}

export async function addDevice(
  { db, limits }: Pick<Service, "db" | "limits">,
  row: Omit<Tables["devices"], "id" | "last_run_id">,
): Promise<string> {
  const { count } = await db.selectFrom("devices").select(({ fn }) => fn.countAll().as("count"))
    .where("organisation_id", "=", row.organisation_id).executeTakeFirstOrThrow();
  if (Number(count) >= limits.devices) {
    throw new Refusal(409, `An organisation may have ${limits.devices} devices; remove one.`);
  }
  const added = await db.insertInto("devices").values({ ...row, id: newId(), last_run_id: null })
    .onConflict((conflict) => conflict.doNothing()).returning("id").executeTakeFirst();
  if (!added) throw new Refusal(409, `A device named ${row.name} is registered for ${row.suite} already.`);
  return added.id;
}

export async function updateDevice(
  { db, reach }: Service,
  actor: Actor,
  id: string,
  next: HostedProfile,
): Promise<DeviceView> {
  const row = await deviceRow(db, actor, id);
  if (row.agent_id) throw new Refusal(409, "This device's profile is with its agent, and is changed there.");
  const suite = await loadSuite(row.suite);
  const profile = keepingSecrets(suite, JSON.parse(row.profile), next);
  await checkProfile(suite, profile, guardedNetwork(reach), reach.allow);
  await db.updateTable("devices").set({ profile: JSON.stringify(profile) }).where("id", "=", id).execute();
  return await getDevice(db, actor, id);
}

/** Its finished runs and their reports stay. */
export async function removeDevices(db: Database, ids: readonly string[]): Promise<void> {
  if (ids.length === 0) return;
  await db.updateTable("runs").set({ status: "cancelled", finished: Date.now(), summary: "The device was removed." })
    .where("device_id", "in", ids).where("status", "=", "queued").execute();
  await db.deleteFrom("devices").where("id", "in", ids).execute();
}
