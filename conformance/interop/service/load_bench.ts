/** The service under load, on loopback, with each database. */
import assert from "node:assert/strict";
import { pause } from "../../../transports/time.ts";
import { listen, open } from "../../../transports/open.ts";
import type { Link } from "../../../transports/link.ts";
import { inTurns, milliseconds } from "../../bench_support.ts";
import { serveSimulator } from "../../engine/serve_simulator.ts";
import { loadSuite } from "../../lookup.ts";
import { flagsFor } from "../../service/crash_support.ts";
import { newId } from "../../service/service.ts";
import { type Fresh, freshSqlite } from "../../service/storage/storage_support.ts";
import { type Client, member, testService } from "../../service/test_support.ts";
import { startAssay } from "../../test_support.ts";
import { freshPostgres } from "./postgres.ts";

const limits = { requestsPerMinute: 1_000_000 };
const submit = (user: Client, deviceId: string, only: string[] = []): Promise<{ id: string }> =>
  user.call("POST /runs", { deviceId, only });

async function hundredAtOnce(fresh: Fresh): Promise<string> {
  await using storage = await fresh();
  await using service = await testService({ ...storage, limits, concurrency: 4 });
  const user = await member(service);
  const deviceId = await user.addDevice("sim:");
  const time = await milliseconds(async () => {
    for (const { id } of await Promise.all(Array.from({ length: 100 }, () => submit(user, deviceId)))) {
      const { verdict, attempt } = await user.watch(id);
      assert.deepEqual([verdict, attempt], ["pass", 1]);
    }
  });
  const finished = service.events.filter(({ event }) => event === "run finished").map(({ run }) => run);
  assert.deepEqual([finished.length, new Set(finished).size], [100, 100]);
  return `100 runs submitted at once each finished once, in ${(time / 1000).toFixed(1)} s`;
}

async function listing(fresh: Fresh): Promise<string> {
  await using stack = new AsyncDisposableStack();
  const users: Client[] = [];
  for (const count of [1000, 100_000]) {
    const service = stack.use(await testService({ ...stack.use(await fresh()), limits, concurrency: 0 }));
    const user = await member(service);
    await submit(user, await user.addDevice("sim:"));
    const model = {
      ...await service.db.selectFrom("runs").selectAll().executeTakeFirstOrThrow(),
      status: "finished" as const,
    };
    for (let n = 0; n < count; n += 1000) {
      await service.db.insertInto("runs").values(Array.from({ length: 1000 }, () => ({ ...model, id: newId() })))
        .execute();
    }
    users.push(user);
  }
  const [few, many] = await inTurns(301, ...users.map((user) => () => user.call("GET /runs")));
  return `listing takes ${few.toFixed(1)} ms with 1,000 runs and ${many.toFixed(1)} ms with 100,000: ${
    (many / few).toFixed(2)
  } times`;
}

/** The simulator behind a relay that delays what it is sent, so that a run's time is the device's and not the processor's. */
async function slowDevice(): Promise<{ uri: string } & AsyncDisposable> {
  const simulator = await serveSimulator(await loadSuite("spinel.ncp"), { listen: "tcp://127.0.0.1:0" });
  const listener = await listen("tcp://127.0.0.1:0");
  const pass = async (from: Link, to: Link, delay: number): Promise<void> => {
    while (true) await to.write((await from.read().finally(() => pause(delay))).bytes);
  };
  (async () => {
    for (let near; (near = await listener.accept().catch(() => undefined));) {
      const far = await open(simulator.uri);
      Promise.race([pass(near, far, 15), pass(far, near, 0)]).catch(() => far.close());
    }
  })();
  return {
    uri: listener.uri,
    [Symbol.asyncDispose]: async () => void await Promise.all([listener.close(), simulator.close()]),
  };
}

async function twoWorkers(fresh: Fresh): Promise<string> {
  await using stack = new AsyncDisposableStack();
  const storage = stack.use(await fresh());
  const service = stack.use(await testService({ ...storage, limits, concurrency: 0, reach: { allow: ["127.0.0.1"] } }));
  const { uri } = stack.use(await slowDevice());
  const user = await member(service);
  const devices = await Promise.all(Array.from({ length: 12 }, () => user.addDevice(uri)));
  const times: number[] = [];
  while (times.length < 2) {
    stack.use(await startAssay(["worker", "--concurrency", "1", "--allow", "127.0.0.1", ...flagsFor(storage)]));
    times.push(
      await milliseconds(async () => {
        for (const { id } of await Promise.all(devices.map((id) => submit(user, id, ["packing"])))) {
          assert.equal((await user.watch(id)).verdict, "pass");
        }
      }),
    );
  }
  return `12 device-bound runs take ${(times[0] / 1000).toFixed(1)} s with one worker; two are ${
    (times[0] / times[1]).toFixed(2)
  } times as fast`;
}

for (const [name, fresh] of [["SQLite", freshSqlite], ["PostgreSQL", freshPostgres]] as const) {
  for (const measure of [hundredAtOnce, listing, twoWorkers]) {
    console.log(`service on ${name}: ${await measure(fresh)}`);
  }
}
