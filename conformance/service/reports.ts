/** Stored reports: downloading, comparing, sharing and checking them, and the keys that they are signed with. */
import { utf8 } from "../../reference/common/bytes.ts";
import { generateKey, keyToPem, parseKeys, publicKey } from "../../reference/common/crypto/mod.ts";
import { systemRandom } from "../../reference/common/random.ts";
import type { Difference } from "../../reports/diff.ts";
import { type FormatName, FORMATS } from "../../reports/render/formats.ts";
import { keyId, keySigner, type Signer } from "../../reports/sign.ts";
import { type Actor, issue, lookUp } from "./credentials.ts";
import { getRun } from "./runs.ts";
import { type Database, found, Refusal, type Service } from "./service.ts";
import type { Checked } from "./work/tasks.ts";

/** "signed" is the file that `assay report verify` checks. */
export type Download = "signed" | FormatName;
export const DOWNLOADS = ["signed", ...Object.keys(FORMATS)] as [Download, ...Download[]];

/** Without `given`, a key is made once and kept in the database, so that every process signs alike. */
export async function adoptSigner(db: Database, given?: Signer): Promise<Signer> {
  let signer = given;
  if (!signer) {
    await db.insertInto("settings").values({
      name: "signing key",
      value: keyToPem(generateKey("Ed25519", systemRandom)),
    })
      .onConflict((conflict) => conflict.doNothing()).execute();
    const { value } = await db.selectFrom("settings").select("value").where("name", "=", "signing key")
      .executeTakeFirstOrThrow();
    signer = keySigner(parseKeys(utf8(value))[0]);
  }
  await db.insertInto("signing_keys").values({ id: keyId(signer.key), public_key: keyToPem(publicKey(signer.key)) })
    .onConflict((conflict) => conflict.doNothing()).execute();
  return signer;
}

/** Every key that the service has signed with, in PEM, so that older reports still verify after a change of key. */
export async function publishedKeys(db: Database): Promise<string> {
  const rows = await db.selectFrom("signing_keys").select("public_key").orderBy("id").execute();
  return rows.map(({ public_key }) => public_key).join("");
}

async function stored(db: Database, runId: string): Promise<Uint8Array> {
  const row = await db.selectFrom("reports").select("envelope").where("run_id", "=", runId).executeTakeFirst();
  if (!row) throw new Refusal(409, "This run has no report: it is still under way, or never came to results.");
  return new Uint8Array(row.envelope);
}

export interface File {
  name: string;
  mediaType: string;
  content: Uint8Array;
}

async function fileOf({ db, pools }: Service, owner: string, runId: string, format: Download): Promise<File> {
  const { file, mediaType } = format === "signed"
    ? { file: "report.json", mediaType: "application/json" }
    : FORMATS[format];
  return {
    name: file,
    mediaType,
    content: await pools.reports.call("render", { gzipped: await stored(db, runId), format }, { owner }),
  };
}

export async function download(service: Service, actor: Actor, runId: string, format: Download): Promise<File> {
  return await fileOf(service, actor.organisationId, (await getRun(service.db, actor, runId)).id, format);
}

export async function downloadShared(service: Service, secret: string, format: Download): Promise<File> {
  return await fileOf(service, "shared", await sharedRunId(service.db, secret), format);
}

export async function sharedRunId(db: Database, secret: string): Promise<string> {
  return found(await lookUp(db, "share", secret), "link; it may have been withdrawn").subject!;
}

export async function share(service: Service, actor: Actor, runId: string): Promise<{ id: string; secret: string }> {
  await stored(service.db, (await getRun(service.db, actor, runId)).id);
  return await issue(service, "share", { organisationId: actor.organisationId, subject: runId, label: actor.email });
}

export async function compare(
  { db, pools }: Service,
  actor: Actor,
  beforeId: string,
  afterId: string,
): Promise<Difference> {
  const [old, now] = [await getRun(db, actor, beforeId), await getRun(db, actor, afterId)];
  if (old.suite !== now.suite) throw new Refusal(400, "Only runs of one suite can be compared.");
  const input = { before: await stored(db, old.id), after: await stored(db, now.id) };
  return await pools.reports.call("compare", input, { owner: actor.organisationId });
}

/** Anyone may ask this, so it runs in a process without permissions. */
export async function checkReport({ db, pools }: Service, file: Uint8Array): Promise<Checked> {
  return await pools.artefacts.call("check", { file, keys: await publishedKeys(db) }, { owner: "public" });
}
