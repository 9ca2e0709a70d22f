import assert from "node:assert/strict";
import { crashTests, flagsFor, memberOf } from "../../service/crash_support.ts";
import { storageTests } from "../../service/storage/storage_support.ts";
import { assay, startAssay, tempFolder } from "../../test_support.ts";
import { freshPostgres } from "./postgres.ts";

storageTests("PostgreSQL", freshPostgres);
crashTests("PostgreSQL", freshPostgres, ["server", "worker"]);

Deno.test("a service moves from SQLite to PostgreSQL by backup, and two servers then share its runs", async () => {
  using folder = tempFolder();
  const [old, next] = [{ data: folder.file("data") }, await freshPostgres()];
  await using before = await startAssay(["serve", "--port", "0", ...flagsFor(old)]);
  const user = await memberOf(old, before.uri);
  const deviceId = await user.addDevice("sim:");
  const earlier = await user.run(deviceId, { only: ["hdlc"] });
  for (const [action, storage] of [["backup", old], ["restore", next]]) {
    const { code, stderr } = await assay(["admin", action, folder.file("backup.jsonl"), ...flagsFor(storage)]);
    assert.equal(code, 0, stderr);
  }
  await using one = await startAssay(["serve", "--port", "0", "--concurrency", "1", ...flagsFor(next)]);
  await using two = await startAssay(["serve", "--port", "0", "--concurrency", "1", ...flagsFor(next)]);
  user.url = one.uri;
  const runs = await Promise.all(Array.from({ length: 12 }, () => user.call("POST /runs", { deviceId })));
  user.url = two.uri;
  for (const { id } of runs) assert.equal((await user.watch(id)).verdict, "pass");
  const report = (await (await user.send(`GET /runs/${earlier.id}/report`)).bytes()).toBase64();
  assert.equal((await user.call("POST /report-checks", { report })).valid, true);
  const finished = await Promise.all(
    [one, two].map(async (
      server,
    ) => (server.kill(), (await server.finished).stderr.split('"run finished"').length - 1)),
  );
  assert.ok(finished[0] + finished[1] === runs.length && !finished.includes(0), `they finished ${finished}`);
});
