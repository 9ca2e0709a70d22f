/** Lab agents, as the service knows them. */
import { type Actor, issue, lookUp } from "./credentials.ts";
import { addDevice, removeDevices } from "./devices.ts";
import { type Database, found, isoTime, newId, Refusal, type Service } from "./service.ts";
import type { Tables } from "./storage/tables.ts";

export type Agent = Tables["agents"];

export interface AgentView {
  id: string;
  name: string;
  organisation: string;
  accredited: boolean;
  seen: string | null;
}

/** Of one organisation, or of all. */
export async function listAgents(db: Database, organisationId?: string): Promise<AgentView[]> {
  const rows = await db.selectFrom("agents").innerJoin("organisations", "organisations.id", "organisation_id")
    .select(["agents.id", "agents.name", "organisations.name as organisation", "accredited", "seen"])
    .$if(organisationId !== undefined, (query) => query.where("organisation_id", "=", organisationId!)).orderBy(
      "agents.id",
    ).execute();
  return rows.map((row) => ({ ...row, accredited: row.accredited === 1, seen: isoTime(row.seen) }));
}

export function createAgent(
  { db, limits }: Service,
  { organisationId }: Actor,
  name: string,
): Promise<{ id: string; secret: string }> {
  return db.transaction().execute(async (db) => {
    const added = await db.insertInto("agents").values({
      id: newId(),
      organisation_id: organisationId,
      name,
      accredited: 0,
      seen: null,
    })
      .onConflict((conflict) => conflict.doNothing()).returning("id").executeTakeFirst();
    if (!added) throw new Refusal(409, "An agent has that name already.");
    return { ...await issue({ db, limits }, "agent", { organisationId, subject: added.id }), id: added.id };
  });
}

/** Revokes its token, and removes its devices. */
export function removeAgent(db: Database, actor: Actor, id: string): Promise<void> {
  return db.transaction().execute(async (db) => {
    found((await listAgents(db, actor.organisationId)).find((agent) => agent.id === id), "agent");
    await removeDevices(db, (await devicesOf(db, id)).map((device) => device.id));
    await db.deleteFrom("credentials").where("subject", "=", id).execute();
    await db.deleteFrom("agents").where("id", "=", id).execute();
  });
}

export async function accredit(db: Database, id: string, accredited: boolean): Promise<void> {
  found(
    await db.updateTable("agents").set({ accredited: Number(accredited) }).where("id", "=", id).returning("id")
      .executeTakeFirst(),
    "agent",
  );
}

export async function agentFor(db: Database, secret: string): Promise<Agent | undefined> {
  const credential = await lookUp(db, "agent", secret);
  return credential &&
    await db.selectFrom("agents").selectAll().where("id", "=", credential.subject).executeTakeFirst();
}

export async function markSeen(db: Database, agent: Agent): Promise<void> {
  await db.updateTable("agents").set({ seen: Date.now() }).where("id", "=", agent.id).execute();
}

function devicesOf(db: Database, agentId: string): Promise<{ id: string; name: string; suite: string }[]> {
  return db.selectFrom("devices").select(["id", "name", "suite"]).where("agent_id", "=", agentId).execute();
}

/** Makes the agent's devices those that its configuration lists. */
export function announce(
  { db, limits }: Service,
  agent: Agent,
  listed: readonly { name: string; suite: string }[],
): Promise<void> {
  return db.transaction().execute(async (db) => {
    const known = await devicesOf(db, agent.id);
    const among = (list: typeof listed, { name, suite }: typeof listed[number]): boolean =>
      list.some((other) => other.name === name && other.suite === suite);
    await removeDevices(db, known.filter((device) => !among(listed, device)).map(({ id }) => id));
    for (const { name, suite } of listed.filter((device) => !among(known, device))) {
      await addDevice({ db, limits }, {
        organisation_id: agent.organisation_id,
        name,
        suite,
        profile: "",
        agent_id: agent.id,
      });
    }
    await markSeen(db, agent);
  });
}
