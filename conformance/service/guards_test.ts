import assert from "node:assert/strict";
import { concat, utf8 } from "../../reference/common/bytes.ts";
import { makeSpecimen } from "../engine/specimens.ts";
import { kinds } from "../lookup.ts";
import { firstInvitation, passwordInvitation } from "./accounts.ts";
import { member, testService } from "./test_support.ts";

const ACCOUNT = { organisation: "Lab", email: "a@example.org", password: "twelve letters" };

/** A browser without script. */
function browser({ url }) {
  const self = {
    cookie: "",
    async go(path, form, headers = {}) {
      const init = { method: form ? "POST" : "GET", body: form && new URLSearchParams(form), redirect: "manual" };
      const response = await fetch(url + path, { ...init, headers: { cookie: self.cookie, ...headers } });
      self.cookie = response.headers.get("set-cookie")?.split(";")[0] ?? self.cookie;
      const text = await response.text();
      self.csrf = /name="csrf" value="(\w+)"/.exec(text)?.[1] ?? self.csrf;
      return { status: response.status, headers: response.headers, text };
    },
  };
  return self;
}

Deno.test("a session has a secure cookie, and a form needs its token and its origin", async () => {
  await using service = await testService();
  const user = browser(service);
  assert.equal((await user.go("/runs")).headers.get("location"), "/sign-in");
  const join = `/join/${await firstInvitation(service)}`;
  const joined = await user.go(join, ACCOUNT);
  assert.match(joined.headers.get("set-cookie"), /HttpOnly; Secure; SameSite=Lax/);
  assert.equal((await browser(service).go(join, { ...ACCOUNT, email: "b@example.org" })).status, 404);
  assert.match((await service.db.selectFrom("users").selectAll().executeTakeFirst()).password_hash, /^scrypt\$32768\$/);
  assert.match(
    (await user.go("/account")).headers.get("content-security-policy"),
    /default-src 'none'.*frame-ancestors 'none'/,
  );

  const form = { name: "CI", csrf: user.csrf };
  const tries = [[{ name: "CI" }], [form, { origin: "http://other.invalid" }], [form, {
    "sec-fetch-site": "same-site",
  }], [form]];
  const statuses = [];
  for (const [fields, headers] of tries) statuses.push((await user.go("/account/tokens", fields, headers)).status);
  assert.deepEqual(statuses, [403, 403, 403, 200]);
  assert.equal((await user.go("/api/v1/me")).status, 401);

  const { cookie } = user;
  await user.go("/sign-out", { csrf: user.csrf });
  assert.equal((await user.go("/account", undefined, { cookie })).status, 303);
});

Deno.test("a reset password ends the old sessions, and guessing is cut off", async () => {
  await using service = await testService({ limits: { signInsPerMinute: 4 } });
  const [old, user] = [browser(service), browser(service)];
  await old.go(`/join/${await firstInvitation(service)}`, ACCOUNT);
  await user.go(`/join/${await passwordInvitation(service, ACCOUNT.email)}`, { password: "another twelve" });
  assert.deepEqual([(await old.go("/")).status, (await user.go("/")).status], [303, 200]);
  const statuses = [];
  for (const password of ["another twelve", ACCOUNT.password, "another twelve"]) {
    statuses.push((await old.go("/sign-in", { ...ACCOUNT, password })).status);
  }
  assert.deepEqual(statuses, [303, 401, 429]);
});

Deno.test("text from a user or an artefact stays text on every page that shows it", async () => {
  await using service = await testService();
  const user = browser(service);
  const text = `"><script>x</script>`;
  await user.go(`/join/${await firstInvitation(service)}`, { ...ACCOUNT, organisation: text });
  await user.go("/");
  const post = (path, form) => user.go(path, { ...form, csrf: user.csrf });
  const device = (await post("/devices/new", { suite: "spinel.ncp", name: text, target: "sim:" })).headers.get(
    "location",
  );
  const run = (await post("/runs", { device: device.split("/").at(-1), only: "hdlc" })).headers.get("location");
  await post("/team/agents", { name: text });
  const pages = [
    await post("/verify", { as: "cbor", text: concat([0x60 + text.length], new TextEncoder().encode(text)).toHex() }),
    await post("/devices/new", { suite: "spinel.ncp", name: text, target: text }),
    ...await Promise.all(
      ["/", "/runs", "/team", "/operator", "/account", device, `${device}/edit`, run].map((path) => user.go(path)),
    ),
  ];
  assert.deepEqual(pages.map(({ status }) => status).filter((status) => status !== 200), [400]);
  for (const page of pages) {
    assert.deepEqual([page.text.includes("&lt;script&gt;x"), page.text.includes("<script>x")], [true, false]);
  }
});

Deno.test("the limits on size, rate and queue length are each named", async () => {
  await using service = await testService({
    concurrency: 0,
    limits: { bodyBytes: 500, uploadBytes: 2000, queuedRuns: 2, requestsPerMinute: 8 },
  });
  const [user, other] = [await member(service), await member(service)];
  await assert.rejects(user.call("POST /tokens", { name: "x".repeat(600) }), /413.*limit of 500 bytes/);
  await assert.rejects(user.call("POST /verifications", { content: "A".repeat(2000) }), /413.*limit of 2000 bytes/);
  const deviceId = await user.addDevice("sim:");
  for (let n = 0; n < 2; n++) await user.call("POST /runs", { deviceId });
  await assert.rejects(user.call("POST /runs", { deviceId }), /429.*2 runs are waiting/);
  for (let n = 0; n < 4; n++) await user.call("GET /me");
  await assert.rejects(user.call("GET /me"), /429.*8 such requests a minute/);
  assert.equal(await other.status("GET /me"), 200);
  assert.match(await (await fetch(`${service.url}/metrics`)).text(), /assay_runs\{status="queued"\} 2/);
});

Deno.test("one organisation's endless work leaves room for another's, and is ended at its limit", async () => {
  await using service = await testService({ limits: { runSeconds: 1, waitingTasks: 9 } });
  const user = await member(service);
  // A run that waits for a client stands in for an artefact that never finishes.
  const endless = { job: { suite: "spinel.host", only: [] }, subject: { profile: { listen: "tcp://127.0.0.1:0" } } };
  const stop = new AbortController();
  const start = (options) =>
    service.pools.reports.call("run", endless, { owner: "slow", seconds: 100, signal: stop.signal, ...options });
  let ended = 0;
  const flood = Array.from({ length: 9 }, () => start().then(() => ended++));
  await assert.rejects(start(), /9 such requests are under way/);
  const run = await user.run(await user.addDevice(undefined, "Host", "spinel.host", { listen: "tcp" }));
  assert.deepEqual([run.status, await user.status(`GET /runs/${run.id}/report?format=html`), ended], [
    "interrupted",
    200,
    0,
  ]);
  stop.abort();
  await Promise.all(flood);
  await assert.rejects(start({ seconds: 1, signal: undefined }), /limit of 1 seconds/);
});

Deno.test("the processes that judge artefacts judge every kind, and can reach no file", async () => {
  await using service = await testService();
  for (const [as, kind] of kinds) {
    const { artefact, options } = await makeSpecimen((await kind.specimens()).find(({ breaks }) => !breaks));
    const lines = artefact.transcript?.map(({ bytes, more, ...rest }) =>
      JSON.stringify({ ...more, ...rest, hex: bytes.toHex() })
    );
    const input = { file: lines ? utf8(lines.join("\n")) : artefact.bytes, options: { ...options, as } };
    assert.equal((await service.pools.artefacts.call("judge", input, { owner: "" })).verification.verdict, "pass", as);
  }
  const job = { runId: "", suite: "psa.attester", only: [] };
  const profile = { target: "sim:", folder: import.meta.dirname, settings: { key: "../../deno.json" } };
  await assert.rejects(
    service.pools.artefacts.call("run", { job, subject: { profile } }, { owner: "" }),
    /not allowed here|Requires (read|env)/,
  );
});
