import assert from "node:assert/strict";
import { Client, member, testService } from "./test_support.ts";

/** A valid body for each route that takes one, so that a refusal is never owed to its shape. */
const bodies = ({ device }) => ({
  "POST /verifications": { content: "AQ==", as: "cbor" },
  "POST /report-checks": { report: "AQ==" },
  "POST /devices": { name: "New", suite: "spinel.ncp", profile: { target: "sim:" } },
  "PUT /devices/{id}/profile": { target: "sim:?variant=rcp" },
  "POST /runs": { deviceId: device },
  "POST /tokens": { name: "New" },
  "PUT /members/{id}/role": { role: "viewer" },
  "POST /invitations": { role: "admin" },
  "POST /organisations": { name: "New" },
  "POST /agents": { name: "New" },
  "PUT /agents/{id}/accreditation": { accredited: true },
  "PUT /agent/devices": { devices: [] },
  "POST /agent/runs/{id}/progress": { attempt: 1, from: 0, results: [] },
  "POST /agent/runs/{id}/outcome": { attempt: 1, outcome: { error: "x" } },
});

/** An organisation with one of everything. */
async function populate(service) {
  const owner = await member(service);
  const device = await owner.addDevice("sim:?fault=big-endian", "Secret board");
  const run = (await owner.run(device, { only: ["packing"] })).id;
  const agent = await owner.call("POST /agents", { name: "Secret bench" });
  const asAgent = new Client(service.url, agent.secret);
  await asAgent.call("PUT /agent/devices", { devices: [{ name: "On the bench", suite: "spinel.ncp" }] });
  const held = await owner.call("POST /runs", {
    deviceId: (await owner.call("GET /devices")).find((one) => one.agent).id,
  });
  await asAgent.call("POST /agent/jobs");
  const ids = {
    devices: device,
    runs: run,
    "changes-since": run,
    shares: (await owner.call(`POST /runs/${run}/shares`)).id,
    tokens: (await owner.call("POST /tokens", { name: "Secret token" })).id,
    members: (await member(service, { organisationId: owner.organisationId, role: "tester" })).id,
    invitations: (await owner.call("POST /invitations", { role: "viewer" })).id,
    agents: agent.id,
    shared: "no-such-secret",
  };
  return { owner, asAgent, device, ids, held: held.id };
}

Deno.test("every route in the OpenAPI document refuses a stranger, another organisation and too low a role", async () => {
  await using service = await testService();
  const world = await populate(service);
  const other = await member(service);
  const otherAgent = new Client(service.url, (await other.call("POST /agents", { name: "Other" })).secret);
  const viewer = await member(service, { organisationId: world.owner.organisationId, role: "viewer" });
  const state = () =>
    Promise.all(
      ["devices", "runs", "agents", "users", "credentials"].map((table) =>
        service.db.selectFrom(table).selectAll().where("organisation_id", "=", world.owner.organisationId).orderBy("id")
          .execute()
      ),
    );
  const before = await state();

  const { paths } = await (await fetch(`${service.url}/openapi.json`)).json();
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { description, security, requestBody }]) => {
      const name = `${method.toUpperCase()} ${path.replace("/api/v1", "")}`;
      const at = name.replace(
        /([\w-]+)\/\{\w+\}/g,
        (_, kind) => `${kind}/${name.includes("/agent/") ? world.held : world.ids[kind]}`,
      );
      const body = bodies(world)[name];
      assert.equal(body === undefined, requestBody === undefined, `${name} needs an entry in bodies`);
      return { name, at, body, access: /Access: (\w+)/.exec(description)[1], open: security.length === 0 };
    })
  );
  assert.deepEqual(routes.filter(({ open }) => open).map(({ name }) => name), [
    "GET /signing-keys",
    "POST /report-checks",
    "GET /shared/{secret}",
  ]);

  for (const { name, at, body, access } of routes.filter(({ open }) => !open)) {
    const wrongKind = access === "agent" ? world.owner : world.asAgent;
    for (const client of [new Client(service.url), new Client(service.url, "assay_token_x"), wrongKind]) {
      assert.equal(await client.status(at, body), 401, name);
    }
    if (access !== "viewer" && access !== "agent") {
      assert.equal(await viewer.status(at, body), 403, `${name} as a viewer`);
    }
    // This one waits for a job, and its isolation shows in the next test.
    if (name === "POST /agent/jobs") continue;
    const response = await (access === "agent" ? otherAgent : other).send(at, body);
    const text = await response.text();
    const namesTheirs = name.includes("{") || name === "POST /runs";
    if (access === "operator" || namesTheirs) assert.equal(response.status, access === "operator" ? 403 : 404, name);
    else assert.ok(response.ok, `${name}: ${text}`);
    assert.deepEqual(["Secret ", ...Object.values(world.ids)].filter((mark) => text.includes(mark)), [], name);
  }
  assert.deepEqual(await state(), before);

  // The same requests succeed for their owner, so the refusals above were not for a slip in this test.
  const own = routes.filter(({ name, access }) => name.includes("{") && access !== "public" && access !== "operator");
  const order = ({ name }) => name.startsWith("DELETE") ? 1 : name.includes("/agent/") ? -1 : 0;
  for (const { name, at, body, access } of own.toSorted((a, b) => order(a) - order(b))) {
    assert.ok(await (access === "agent" ? world.asAgent : world.owner).status(at, body) < 300, name);
  }
});

Deno.test("an agent is given only its own jobs", async () => {
  await using service = await testService({ concurrency: 0 });
  const queued = [];
  for (const user of [await member(service), await member(service)]) {
    const agent = new Client(service.url, (await user.call("POST /agents", { name: "Bench" })).secret);
    await agent.call("PUT /agent/devices", { devices: [{ name: "Board", suite: "spinel.ncp" }] });
    queued.push({ agent, run: await user.call("POST /runs", { deviceId: (await user.call("GET /devices"))[0].id }) });
  }
  for (const { agent, run } of queued.toReversed()) {
    assert.equal((await agent.call("POST /agent/jobs")).job.runId, run.id);
  }
});

Deno.test("a revoked token, a removed member and a withdrawn link open nothing, and none is stored or logged", async () => {
  await using service = await testService();
  const owner = await member(service);
  const token = await owner.call("POST /tokens", { name: "CI" });
  const colleague = await member(service, { organisationId: owner.organisationId });
  const run = await owner.run(await owner.addDevice("sim:"), { only: ["hdlc"] });
  const share = await owner.call(`POST /runs/${run.id}/shares`);
  const secret = share.url.split("/").at(-1);
  const statuses = () =>
    Promise.all([
      new Client(service.url, token.secret).status("GET /me"),
      colleague.status("GET /me"),
      new Client(service.url).status(`GET /shared/${secret}`),
    ]);
  assert.deepEqual(await statuses(), [200, 200, 200]);
  const kept = JSON.stringify([await service.db.selectFrom("credentials").selectAll().execute(), service.events]);
  assert.ok(![token.secret, secret].some((text) => kept.includes(text.slice(-20))));
  for (const path of [`tokens/${token.id}`, `members/${colleague.id}`, `runs/${run.id}/shares/${share.id}`]) {
    await owner.call(`DELETE /${path}`);
  }
  assert.deepEqual(await statuses(), [401, 401, 404]);
});
