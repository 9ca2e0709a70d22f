/** Tests that kill real processes in mid-run, on either database. */
import assert from "node:assert/strict";
import { readEnvelope, reportIn } from "../../reports/mod.ts";
import { LOCAL_URIS } from "../engine/real_link_support.ts";
import { serveSimulator } from "../engine/serve_simulator.ts";
import { loadSuite } from "../lookup.ts";
import { startAssay, type Started, tempFolder } from "../test_support.ts";
import type { RunView } from "./runs.ts";
import { openService } from "./start.ts";
import type { StorageOptions } from "./storage/open.ts";
import type { Fresh } from "./storage/storage_support.ts";
import { type Client, eventually, member } from "./test_support.ts";

/** Short, so that a dead executor is soon noticed. A live one that is starved past it is only retried. */
const LEASE = ["--limit", "leaseSeconds=3", "--limit", "attempts=20"];
const ONLY = ["hdlc"];

export function flagsFor({ data, database }: StorageOptions): string[] {
  return database ? ["--database", database] : ["--data", data];
}

export async function memberOf(storage: StorageOptions, url: string): Promise<Client> {
  await using service = await openService({ ...storage, log: () => {} });
  return await member({ ...service, url }, { operator: true });
}

async function kill(process: Started): Promise<void> {
  process.kill("SIGKILL");
  await process.finished;
}

/** Starts a plain and a destructive run on two clients that are not there yet, so both stay in mid-run. */
async function holdTwoRuns(user: Client, deviceIds: string[]): Promise<string[]> {
  const runs = await Promise.all(
    deviceIds.map((deviceId, n) => user.call("POST /runs", { deviceId, only: ONLY, destructive: n === 1 })),
  );
  for (const { id } of runs) await user.watch(id, ({ listening }) => listening);
  return runs.map(({ id }) => id);
}

async function expectRetryOfPlainOnly(user: Client, [plain, destructive]: string[]): Promise<void> {
  const abandoned = await user.watch(destructive);
  assert.deepEqual([abandoned.status, abandoned.attempt], ["interrupted", 1]);
  let host: Awaited<ReturnType<typeof serveSimulator>> | undefined;
  const retried = await eventually(async () => {
    const run = await user.call<RunView>(`GET /runs/${plain}`);
    if (run.attempt > 1 && run.listening && run.listening !== host?.uri) {
      await host?.close();
      host = await serveSimulator(await loadSuite("spinel.host"), { target: run.listening });
    }
    return run.finished !== null && run;
  });
  await host?.close();
  assert.deepEqual([retried.status, retried.verdict], ["finished", "pass"]);
}

export function crashTests(engine: string, fresh: Fresh, victims: readonly ("server" | "worker" | "agent")[]): void {
  const test = (victim: typeof victims[number], body: (storage: StorageOptions) => Promise<void>): void => {
    if (!victims.includes(victim)) return;
    const name = `${engine}: kill -9 of the ${victim} loses no run or report, and retries no destructive run`;
    Deno.test({ name, ignore: Deno.build.os === "windows" }, async () => {
      await using storage = await fresh();
      await body({ data: storage.data, database: storage.database });
    });
  };
  const serve = (storage: StorageOptions, ...more: string[]): Promise<Started> =>
    startAssay(["serve", "--port", "0", ...flagsFor(storage), ...LEASE, ...more]);
  const clients = (user: Client): Promise<string[]> =>
    Promise.all(["A", "B"].map((name) => user.addDevice(undefined, name, "spinel.host", { listen: "tcp" })));
  const reportOf = async (user: Client, id: string): Promise<Uint8Array> =>
    (await user.send(`GET /runs/${id}/report`)).bytes();

  test("server", async (storage) => {
    await using first = await serve(storage, "--concurrency", "2");
    const user = await memberOf(storage, first.uri);
    const deviceId = await user.addDevice("sim:");
    const done = await user.run(deviceId, { only: ONLY });
    const report = await reportOf(user, done.id);
    const held = await holdTwoRuns(user, await clients(user));
    const accepted = await user.call("POST /runs", { deviceId, only: ONLY });
    await kill(first);
    await using second = await serve(storage);
    user.url = second.uri;
    assert.deepEqual(await reportOf(user, done.id), report);
    assert.equal((await user.watch(accepted.id)).verdict, "pass");
    await expectRetryOfPlainOnly(user, held);
  });

  test("worker", async (storage) => {
    await using server = await serve(storage, "--concurrency", "0");
    const user = await memberOf(storage, server.uri);
    const worker = (): Promise<Started> => startAssay(["worker", ...flagsFor(storage), ...LEASE]);
    await using first = await worker();
    const held = await holdTwoRuns(user, await clients(user));
    await kill(first);
    await using _second = await worker();
    await expectRetryOfPlainOnly(user, held);
  });

  test("agent", async (storage) => {
    await using server = await serve(storage, "--concurrency", "0");
    await using ncp = await startAssay(["simulate", "spinel.ncp", "--listen", LOCAL_URIS.serial]);
    const user = await memberOf(storage, server.uri);
    const { id: agentId, secret } = await user.call<{ id: string; secret: string }>("POST /agents", {
      name: "Bench 1",
    });
    using folder = tempFolder();
    folder.file("host.toml", 'suite = "spinel.host"\nlisten = "tcp://127.0.0.1:0"');
    folder.file("ncp.toml", `suite = "spinel.ncp"\ntarget = "${ncp.uri}"`);
    const entries = [["A", "host", false], ["B", "host", true], ["C", "ncp", false]]
      .map(([name, profile, destructive]) =>
        `[[device]]\nname = "${name}"\nprofile = "${profile}.toml"\ndestructive = ${destructive}\n`
      );
    folder.file("agent.toml", `service = "${server.uri}"\n${entries.join("")}`);
    const agent = (): Promise<Started> =>
      startAssay(["agent"], { cwd: folder.path, env: { ASSAY_AGENT_TOKEN: secret } });
    await using first = await agent();
    const [a, b, c] = (await user.call<{ id: string }[]>("GET /devices")).map(({ id }) => id);
    const held = await holdTwoRuns(user, [a, b]);
    await kill(first);
    await using _second = await agent();
    await expectRetryOfPlainOnly(user, held);

    for (const accredited of [false, true]) {
      await user.call(`PUT /agents/${agentId}/accreditation`, { accredited });
      const report = reportIn(readEnvelope(await reportOf(user, (await user.run(c, { only: ONLY })).id)));
      assert.deepEqual([report.verdict, report.runs[0].target, report.agent], ["pass", ncp.uri, {
        name: "Bench 1",
        accredited,
      }]);
    }
    assert.match((await user.run(c, { destructive: true })).summary, /allows no destructive run/);
  });
}
