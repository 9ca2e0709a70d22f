import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { fromUtf8, utf8 } from "../../../reference/common/bytes.ts";
import { pause } from "../../../transports/time.ts";
import { serveHttp } from "../../../transports/http.ts";
import { tempFolder } from "../../test_support.ts";
import { newId } from "../service.ts";
import { runAgent } from "./agent.ts";

Deno.test("a service cannot make an agent open another target, run a command, or use a device twice at once", async () => {
  using folder = tempFolder();
  const mark = folder.file("touched");
  const usual = { attempt: 1, device: "Board", suite: "spinel.ncp", only: ["hdlc"], leaseSeconds: 30, runSeconds: 60 };
  const hostile = { target: `exec:touch ${mark}`, hooks: { reset: `touch ${mark}` } };
  const jobs = [{ ...hostile, profile: hostile }, { device: hostile.target }, { suite: "spinel.host" }, {
    destructive: true,
  }, {}]
    .map((job) => ({ ...usual, runId: newId(), ...job }));
  const [outcomes, count, stop] = [new Map(), jobs.length, new AbortController()];
  const order = jobs.map(({ runId }) => runId);
  const service = await serveHttp("http://127.0.0.1:0/api/v1/agent", async ({ bytes, http: { path } }) => {
    if (
      path.endsWith("/outcome") && outcomes.set(path.split("/")[2], JSON.parse(fromUtf8(bytes)).outcome).size === count
    ) stop.abort();
    if (path === "/jobs" && jobs.length === 0) await pause(100);
    return { bytes: utf8(JSON.stringify(path === "/jobs" ? { job: jobs.shift() ?? null } : { cancel: false })) };
  });
  const devices = [{ name: "Board", suite: "spinel.ncp", profile: { target: "sim:" }, destructive: false }, {
    name: "Spare",
  }];
  await runAgent({ service: new URL(service.uri).origin, token: "t", devices }, () => {}, stop.signal);
  await service.close();

  const [first, ...rest] = order.map((id) => outcomes.get(id));
  assert.deepEqual([first.run.target, first.run.profile.hooks.includes("reset"), existsSync(mark)], [
    "sim:",
    false,
    false,
  ]);
  assert.deepEqual(rest.slice(0, 3).map(({ error }) => /no such device|no destructive/.exec(error)[0]), [
    "no such device",
    "no such device",
    "no destructive",
  ]);
  assert.ok(rest[3].run.started >= first.run.finished);
});
