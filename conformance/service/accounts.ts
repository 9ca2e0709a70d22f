/** Organisations, their members, and how someone becomes one. */
import { z } from "zod";
import { type Actor, hashOf, issue, lookUp } from "./credentials.ts";
import * as input from "./inputs.ts";
import { hashPassword, passwordMatches } from "./passwords.ts";
import { type Database, found, isoTime, newId, Refusal, type Service } from "./service.ts";
import type { Role, Tables } from "./storage/tables.ts";

type Store = Pick<Service, "db" | "limits">;

export interface Member {
  id: string;
  email: string;
  role: Role;
  operator: boolean;
}

/** An invitation for the first administrator, who is also the operator; undefined once there is one. */
export async function firstInvitation(service: Store): Promise<string | undefined> {
  if (await service.db.selectFrom("users").select("id").limit(1).executeTakeFirst()) return undefined;
  return (await issue(service, "invitation", { label: "admin", hours: service.limits.invitationHours })).secret;
}

export function invite(service: Store, organisationId: string, role: Role): Promise<{ id: string; secret: string }> {
  return issue(service, "invitation", { organisationId, label: role, hours: service.limits.invitationHours });
}

/** An invitation that sets a new password for an account that exists. */
export async function passwordInvitation(service: Store, email: string): Promise<string> {
  const user = await service.db.selectFrom("users").selectAll().where("email", "=", email.toLowerCase())
    .executeTakeFirst();
  const { id: subject, organisation_id: organisationId } = found(user, "account");
  return (await issue(service, "invitation", { organisationId, subject, hours: service.limits.invitationHours }))
    .secret;
}

export async function invitationFor(db: Database, secret: string): Promise<Tables["credentials"]> {
  const invitation = await lookUp(db, "invitation", secret);
  if (!invitation) throw new Refusal(404, "This link has been used, withdrawn or has expired. Ask for a new one.");
  return invitation;
}

/** Uses up an invitation, and gives the user's id. */
export async function join({ db }: Store, secret: string, form: Record<string, unknown>): Promise<string> {
  const invitation = await invitationFor(db, secret);
  const hash = await hashPassword(z.object({ password: input.password }).parse(form).password);
  return await db.transaction().execute(async (db) => {
    const first = invitation.organisation_id === null;
    // All the first invitations go together, so two people who race with different ones cannot both win.
    const used = await db.deleteFrom("credentials").where("kind", "=", "invitation")
      .where((where) => first ? where("organisation_id", "is", null) : where("id", "=", invitation.id)).returning("id")
      .execute();
    found(used.find(({ id }) => id === invitation.id), "invitation");
    if (invitation.subject) return await setPassword(db, invitation.subject, hash);
    const organisationId = invitation.organisation_id ??
      await createOrganisation(db, z.object({ organisation: input.name }).parse(form).organisation);
    const { email } = z.object({ email: input.email }).parse(form);
    const user = { id: newId(), email, password_hash: hash, role: invitation.label as Role, operator: Number(first) };
    const added = await db.insertInto("users").values({ ...user, organisation_id: organisationId, created: Date.now() })
      .onConflict((conflict) => conflict.doNothing()).returning("id").executeTakeFirst();
    if (!added) throw new Refusal(409, "That e-mail address has an account already.");
    return added.id;
  });
}

/** Whoever knew the old password is signed out. */
async function setPassword(db: Database, userId: string, hash: string): Promise<string> {
  await db.updateTable("users").set({ password_hash: hash }).where("id", "=", userId).execute();
  await db.deleteFrom("credentials").where("subject", "=", userId).where("kind", "in", ["session", "invitation"])
    .execute();
  return userId;
}

export async function checkPassword(db: Database, email: string, password: string): Promise<string> {
  const user = await db.selectFrom("users").select(["id", "password_hash"]).where("email", "=", email)
    .executeTakeFirst();
  if (!await passwordMatches(password, user?.password_hash)) {
    throw new Refusal(401, "The e-mail address or the password is wrong.");
  }
  return user!.id;
}

export async function changePassword(db: Database, actor: Actor, current: string, next: string): Promise<void> {
  await setPassword(db, await checkPassword(db, actor.email, current), await hashPassword(next));
}

export async function signOut(db: Database, secret: string): Promise<void> {
  await db.deleteFrom("credentials").where("hash", "=", hashOf(secret)).execute();
}

export async function createOrganisation(db: Database, name: string): Promise<string> {
  const added = await db.insertInto("organisations").values({ id: newId(), name, created: Date.now() })
    .onConflict((conflict) => conflict.doNothing()).returning("id").executeTakeFirst();
  if (!added) throw new Refusal(409, "An organisation has that name already.");
  return added.id;
}

export function listOrganisations(db: Database): Promise<{ id: string; name: string }[]> {
  return db.selectFrom("organisations").select(["id", "name"]).orderBy("name").execute();
}

export async function listMembers(db: Database, actor: Actor): Promise<Member[]> {
  const rows = await db.selectFrom("users").select(["id", "email", "role", "operator"])
    .where("organisation_id", "=", actor.organisationId).orderBy("email").execute();
  return rows.map((row) => ({ ...row, operator: row.operator === 1 }));
}

/** Null removes the member. Nobody changes their own role, so an organisation always keeps an administrator. */
export function setRole(db: Database, actor: Actor, id: string, role: Role | null): Promise<void> {
  return db.transaction().execute(async (db) => {
    const member = found((await listMembers(db, actor)).find((member) => member.id === id), "member");
    if (member.id === actor.id || member.operator) {
      throw new Refusal(409, "Your own role and the operator's cannot be changed.");
    }
    if (role) return void await db.updateTable("users").set({ role }).where("id", "=", id).execute();
    await db.deleteFrom("credentials").where("subject", "=", id).execute();
    await db.deleteFrom("users").where("id", "=", id).execute();
  });
}

export async function listInvitations(
  db: Database,
  actor: Actor,
): Promise<{ id: string; role: string; expires: string }[]> {
  const rows = await db.selectFrom("credentials").select(["id", "label", "expires"]).where("kind", "=", "invitation")
    .where("organisation_id", "=", actor.organisationId).where("subject", "is", null).where("expires", ">", Date.now())
    .orderBy("id").execute();
  return rows.map(({ id, label, expires }) => ({ id, role: label, expires: isoTime(expires!) }));
}

export async function withdrawInvitation(db: Database, actor: Actor, id: string): Promise<void> {
  found((await listInvitations(db, actor)).find((invitation) => invitation.id === id), "invitation");
  await db.deleteFrom("credentials").where("id", "=", id).execute();
}
