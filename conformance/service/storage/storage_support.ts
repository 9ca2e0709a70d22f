/** The storage tests, which run on SQLite in the ordinary tests and on PostgreSQL in the interop tests. */
import assert from "node:assert/strict";
import { sampleReport } from "../../../reports/test_support.ts";
import { verifyReport } from "../../../reports/verify.ts";
import { firstInvitation, join } from "../accounts.ts";
import { claim, finish, type Lease, type Outcome, renew, sweep } from "../leases.ts";
import type { RunView } from "../runs.ts";
import { openService } from "../start.ts";
import { eventually, member, testService } from "../test_support.ts";
import { backUp, restore } from "./backup.ts";
import { connect, type StorageOptions } from "./open.ts";

/** Gives a new, empty database. */
export type Fresh = () => Promise<StorageOptions & AsyncDisposable>;

export const freshSqlite: Fresh = async () => {
  const data = await Deno.makeTempDir();
  return { data, [Symbol.asyncDispose]: () => Deno.remove(data, { recursive: true }) };
};

const quiet = (): void => {};
const sample = sampleReport(["pass", "fail"], "with \0 in it", { suite: "spinel.ncp" });
const OUTCOME: Outcome = { run: sample.runs[0], assay: sample.assay };
const REACH = { allow: ["127.0.0.1"] };
/** Nothing connects to it, since these tests stand in for the worker. */
const TARGET = "tcp://127.0.0.1:1";
const lease = (runId: string, attempt: number = 1): Lease => ({ runId, attempt, agentId: null });

export function storageTests(engine: string, fresh: Fresh): void {
  const test = (name: string, body: (storage: StorageOptions) => Promise<void>): void =>
    Deno.test(`${engine}: ${name}`, async () => {
      await using storage = await fresh();
      await body({ data: storage.data, database: storage.database });
    });

  test("processes that start together get one schema and one key, and a later schema is refused", async (storage) => {
    // SQLite's wait for a lock would block the very thread that holds it, so there they start in turn.
    const together = Array.from({ length: storage.database ? 3 : 1 }, () => openService({ ...storage, log: quiet }));
    const services = await Promise.all(together);
    services.push(await openService({ ...storage, log: quiet }));
    assert.ok(services.every(({ signer }) => JSON.stringify(signer.key) === JSON.stringify(services[0].signer.key)));
    await services[0].db.updateTable("settings").set({ value: "999" }).where("name", "=", "schema").execute();
    for (const service of services) await service[Symbol.asyncDispose]();
    await assert.rejects(openService({ ...storage, log: quiet }), /schema version 999/);
  });

  test("only one first administrator can be made", async (storage) => {
    await using service = await openService({ ...storage, log: quiet });
    const links = [await firstInvitation(service), await firstInvitation(service)];
    const joined = await Promise.allSettled(
      links.map((link, n) =>
        join(service, link!, { organisation: `O${n}`, email: `${n}@example.org`, password: "twelve letters" })
      ),
    );
    assert.deepEqual(joined.map(({ status }) => status).sort(), ["fulfilled", "rejected"]);
    assert.equal(await firstInvitation(service), undefined);
  });

  test("a run is claimed once, holds its device, and finishes once", async (storage) => {
    await using service = await testService({ ...storage, concurrency: 0, reach: REACH });
    const user = await member(service);
    const deviceId = await user.addDevice(TARGET);
    const [first, second] = [await user.call("POST /runs", { deviceId }), await user.call("POST /runs", { deviceId })];
    assert.equal(await eventually(() => service.queue.next()), first.id);
    const claims = await Promise.all([1, 2, 3, 4].map(() => claim(service, first.id)));
    assert.equal(claims.filter(Boolean).length, 1);
    assert.equal(await claim(service, second.id), "busy");
    const finishes = await Promise.allSettled([1, 2, 3].map(() => finish(service, lease(first.id), OUTCOME)));
    assert.equal(finishes.filter(({ status }) => status === "fulfilled").length, 1);
    assert.equal((await user.watch(first.id)).verdict, "fail");
    assert.equal(typeof await claim(service, second.id), "object");
  });

  test("a lapsed run is retried up to the limit, a destructive one never, and the old lease is void", async (storage) => {
    await using service = await testService({ ...storage, concurrency: 0, limits: { attempts: 2 } });
    const user = await member(service);
    const deviceId = await user.addDevice("sim:");
    const lapse = async (id: string): Promise<string> => {
      await claim(service, id);
      await service.db.updateTable("runs").set({ lease_until: 1, created: 1 }).where("id", "=", id).execute();
      await sweep(service);
      return (await user.call<RunView>(`GET /runs/${id}`)).status;
    };
    const { id } = await user.call("POST /runs", { deviceId });
    await eventually(() => service.queue.next());
    assert.equal(await lapse(id), "queued");
    assert.equal(await eventually(() => service.queue.next()), id);
    await claim(service, id);
    await assert.rejects(renew(service, lease(id), { from: 0, results: [] }), /no such run/);
    await assert.rejects(finish(service, lease(id), OUTCOME), /no such run/);
    assert.equal(await lapse(id), "interrupted");
    assert.equal(await lapse((await user.call("POST /runs", { deviceId, destructive: true })).id), "interrupted");
  });

  test("runs are listed newest first, a page at a time", async (storage) => {
    await using service = await testService({ ...storage, concurrency: 0 });
    const user = await member(service);
    const deviceId = await user.addDevice("sim:");
    const ids: string[] = [];
    for (let n = 0; n < 7; n++) ids.unshift((await user.call("POST /runs", { deviceId })).id);
    const page = async (query: string): Promise<string[]> =>
      (await user.call<RunView[]>(`GET /runs?limit=4${query}`)).map(({ id }) => id);
    assert.deepEqual([...await page(""), ...await page(`&before=${ids[3]}`)], ids);
  });

  test("a backup restores whole into an empty database, and a damaged one not at all", async (storage) => {
    await using service = await testService({ ...storage, concurrency: 0 });
    const user = await member(service);
    const { id } = await user.call("POST /runs", { deviceId: await user.addDevice("sim:") });
    await claim(service, id);
    const many = sampleReport(Array(450).fill("pass"), "x", { suite: "spinel.ncp" });
    await finish(service, lease(id), { run: many.runs[0], assay: many.assay });
    const [keys, report] = await Promise.all(
      ["/signing-keys", `/runs/${id}/report`].map(async (path) => (await user.send(`GET ${path}`)).bytes()),
    );
    const kind = storage.database ? "postgres" : "sqlite";
    const lines: string[] = [];
    await backUp(service.db, kind, (line) => Promise.resolve(lines.push(line)));
    await assert.rejects(restore(service.db, kind, ReadableStream.from(lines)), /in use/);

    await using other = await fresh();
    const { db } = await connect(other, quiet);
    await assert.rejects(
      restore(db, kind, ReadableStream.from(lines.toSpliced(5, 1))),
      /nothing was restored|foreign key/i,
    );
    assert.equal(await restore(db, kind, ReadableStream.from(lines)), lines.length - 2);
    await db.destroy();
    await using restored = await testService({ data: other.data, database: other.database });
    user.url = restored.url;
    assert.deepEqual(await (await user.send(`GET /runs/${id}/report`)).bytes(), report);
    assert.equal((await user.call<{ results: unknown[] }>(`GET /runs/${id}`)).results.length, 450);
    const next = await user.run(await user.addDevice("sim:"), { only: ["hdlc"] });
    assert.ok(verifyReport(await (await user.send(`GET /runs/${next.id}/report`)).bytes(), [keys]).valid);
  });
}
