/** Sessions, API tokens, agents' tokens, invitations and share links. Each is shown once, and stored as a hash. */
import { base64url, hex, utf8 } from "../../reference/common/bytes.ts";
import { sha256 } from "../../reference/common/crypto/hash.ts";
import { systemRandom } from "../../reference/common/random.ts";
import { type Database, newId, Refusal, type Service } from "./service.ts";
import { type Role, ROLES, type Tables } from "./storage/tables.ts";

type Credential = Tables["credentials"];

/** A signed-in user. */
export interface Actor {
  id: string;
  email: string;
  role: Role;
  operator: boolean;
  organisationId: string;
  organisation: string;
}

export type Access = Role | "operator";

export function may(actor: Actor, access: Access): boolean {
  return access === "operator" ? actor.operator : ROLES.indexOf(actor.role) >= ROLES.indexOf(access);
}

export function demand(actor: Actor, access: Access): void {
  if (may(actor, access)) return;
  throw new Refusal(
    403,
    access === "operator" ? "Only the service's operator may do this." : `This needs the role ${access}.`,
  );
}

/** The secret has 256 random bits, so a fast hash is enough. */
export function hashOf(secret: string): string {
  return hex(sha256(utf8(secret)));
}

export async function issue(
  { db, limits }: Pick<Service, "db" | "limits">,
  kind: Credential["kind"],
  fields: { organisationId?: string; subject?: string; label?: string; hours?: number },
): Promise<{ id: string; secret: string }> {
  const { organisationId = null, subject = null, label = "", hours } = fields;
  if (kind !== "session") {
    const { count } = await db.selectFrom("credentials").select(({ fn }) => fn.countAll().as("count"))
      .where("organisation_id", "=", organisationId).where("kind", "=", kind).executeTakeFirstOrThrow();
    if (Number(count) >= limits.credentials) {
      throw new Refusal(409, `The limit of ${limits.credentials} is reached; withdraw some.`);
    }
  }
  const [id, secret, created] = [newId(), `assay_${kind}_${base64url(systemRandom.bytes(32))}`, Date.now()];
  const expires = hours === undefined ? null : created + hours * 3_600_000;
  await db.insertInto("credentials")
    .values({ id, hash: hashOf(secret), kind, organisation_id: organisationId, subject, label, created, expires })
    .execute();
  return { id, secret };
}

export async function lookUp(db: Database, kind: Credential["kind"], secret: string): Promise<Credential | undefined> {
  const row = await db.selectFrom("credentials").selectAll().where("hash", "=", hashOf(secret)).executeTakeFirst();
  return row?.kind === kind && (row.expires ?? Infinity) > Date.now() ? row : undefined;
}

export async function actorFor(db: Database, kind: "session" | "token", secret: string): Promise<Actor | undefined> {
  const credential = await lookUp(db, kind, secret);
  const user = credential &&
    await db.selectFrom("users").innerJoin("organisations", "organisations.id", "organisation_id")
      .select(["users.id", "email", "role", "operator", "organisation_id as organisationId", "name as organisation"])
      .where("users.id", "=", credential.subject).executeTakeFirst();
  return user && { ...user, operator: user.operator === 1 };
}

export interface Listed {
  id: string;
  label: string;
  created: string;
}

export async function listCredentials(db: Database, kind: Credential["kind"], subject: string): Promise<Listed[]> {
  const rows = await db.selectFrom("credentials").select(["id", "label", "created"]).where("kind", "=", kind)
    .where("subject", "=", subject).orderBy("id").execute();
  return rows.map((row) => ({ ...row, created: new Date(row.created).toISOString() }));
}

export async function revoke(db: Database, kind: Credential["kind"], subject: string, id: string): Promise<void> {
  const { numDeletedRows } = await db.deleteFrom("credentials").where("kind", "=", kind).where("subject", "=", subject)
    .where("id", "=", id).executeTakeFirst();
  if (numDeletedRows === 0n) throw new Refusal(404, `There is no such ${kind}.`);
}
