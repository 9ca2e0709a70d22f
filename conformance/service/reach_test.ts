import assert from "node:assert/strict";
import { generateKey, keyToPem } from "../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../reference/common/random.ts";
import { extension, Identity } from "../../reference/common/x509/mod.ts";
import { serveHttp } from "../../transports/http.ts";
import { open } from "../../transports/open.ts";
import { serveSimulator } from "../engine/serve_simulator.ts";
import { loadSuite } from "../lookup.ts";
import { guardedNetwork, isAllowed, parseAllowed } from "./reach.ts";
import { member, testService } from "./test_support.ts";

const portOf = ({ uri }) => new URL(uri).port;
const NOTHING = new Uint8Array(0);

Deno.test("an entry allows its range and its ports, and nothing in disguise", () => {
  const allow = ["127.0.1.0/24:80-81", "[::1]:443", "127.0.2.7"];
  const cases = {
    "127.0.1.9 81": true,
    "127.0.1.9 82": false,
    "127.0.0.1 80": false,
    "::1 443": true,
    "::1 80": false,
    "127.0.2.7 9": true,
    "::ffff:7f00:207 9": false,
  };
  for (const [place, expected] of Object.entries(cases)) {
    assert.equal(isAllowed(allow, place.split(" ")[0], +place.split(" ")[1]), expected, place);
  }
  for (const wrong of ["localhost", "127.0.0.1/33", "127.0.0.1/x", ""]) {
    assert.throws(() => parseAllowed(wrong), /--allow takes/);
  }
});

Deno.test("the service reaches only what is allowed, by resolved address, and follows no redirect", async () => {
  let trespasses = 0;
  const hidden = await serveHttp("http://127.0.0.1:0", () => (trespasses++, Promise.resolve({ bytes: NOTHING })));
  const allowed = await serveHttp(
    "http://127.0.0.1:0",
    () => Promise.resolve({ bytes: NOTHING, http: { status: 307, headers: { location: hidden.uri } } }),
  );
  const get = async (allow, uri) => {
    const link = await guardedNetwork({ allow }).open(uri, {});
    await link.write(NOTHING);
    return (await link.read().finally(() => link.close())).http.status;
  };
  const allow = [`127.0.0.1:${portOf(allowed)}`];
  await assert.rejects(get([], allowed.uri), /not on this service's allow-list/);
  assert.equal(await get(allow, `http://localhost:${portOf(allowed)}`), 307);
  for (const host of ["127.0.0.1", "localhost", "0x7f000001", "[::ffff:127.0.0.1]"]) {
    await assert.rejects(get(allow, `http://${host}:${portOf(hidden)}`), /allow-list/, host);
  }
  assert.equal(trespasses, 0);
  await Promise.all([hidden.close(), allowed.close()]);
});

Deno.test("TLS to a checked address still checks the name", async () => {
  const server = Identity.root(generateKey("P-256", seededRandom("tls")), {
    subject: "x",
    ca: false,
    extensions: [extension.altNames("DNS:localhost")],
  });
  const https = await serveHttp("https://127.0.0.1:0", () => Promise.resolve({ bytes: Uint8Array.of(7) }), {
    tls: { cert: server.pem, key: keyToPem(server.key) },
  });
  const get = async (host) => {
    const link = await open(`https://${host}:${portOf(https)}`, { address: "127.0.0.1", tls: { ca: server.pem } });
    await link.write(NOTHING);
    return (await link.read().finally(() => link.close())).bytes;
  };
  assert.deepEqual(await get("localhost"), Uint8Array.of(7));
  await assert.rejects(get("other.localhost"), { name: "LinkError" });
  await https.close();
});

Deno.test("a registered profile names no command, device file or path", async () => {
  await using service = await testService({ reach: { allow: ["127.0.0.1"] } });
  const user = await member(service);
  const refused = [
    ["spinel.ncp", { target: "exec:true" }, /opens no exec:/],
    ["spinel.ncp", { target: "serial:/dev/null" }, /opens no serial:/],
    ["spinel.ncp", { target: "tls://127.0.0.1:1#ca=x.pem" }, /local files/],
    ["spinel.ncp", { target: "tcp://127.0.0.2:1" }, /allow-list/],
    ["spinel.ncp", { target: "sim:", hooks: { reset: "true" } }, /only a lab agent runs commands/],
    ["spinel.ncp", { target: "sim:", hooks: { reset: "http://127.0.0.2:1" } }, /allow-list/],
    ["spinel.ncp", { target: "sim:", folder: "." }, /Unrecognized key/],
    ["spinel.host", { listen: "pty:" }, /listen/],
    ["psa.attester", { target: "sim:", settings: { key: "deno.json" } }, /local path/],
  ];
  for (const [suite, profile, reason] of refused) {
    await assert.rejects(user.call("POST /devices", { name: "x", suite, profile }), reason);
  }
  await assert.rejects(
    user.call("POST /verifications", { content: "AQ==", as: "psa", options: { "key-folder": "." } }),
    /no option/,
  );
});

Deno.test("the allow-list holds at each connection, and secrets are never sent back", async () => {
  const device = await serveSimulator(await loadSuite("spinel.ncp"), { listen: "tcp://127.0.0.1:0" });
  const allow = [`127.0.0.1:${portOf(device)}`];
  await using service = await testService({ reach: { allow } });
  const user = await member(service);
  const id = await user.addDevice(device.uri, "Board", "spinel.ncp", {
    hooks: { reset: `http://${allow[0]}/hush-hush` },
  });
  const { profile } = await user.call(`GET /devices/${id}`);
  assert.doesNotMatch(JSON.stringify(profile), /hush/);
  await user.call(`PUT /devices/${id}/profile`, { ...profile, timeout: 9000 });
  assert.match((await service.db.selectFrom("devices").selectAll().executeTakeFirst()).profile, /hush-hush/);

  assert.equal((await user.run(id, { only: ["hdlc"] })).verdict, "pass");
  allow.pop();
  const later = await user.run(id, { only: ["hdlc"] });
  assert.deepEqual([later.verdict, /allow-list/.test(later.results[0].message)], ["inconclusive", true]);
  await device.close();
});

Deno.test("a run shows the address for a device that is a client, and can be cancelled", async () => {
  await using service = await testService();
  const user = await member(service);
  const deviceId = await user.addDevice(undefined, "Host", "spinel.host", { listen: "tcp" });
  const { id } = await user.call("POST /runs", { deviceId });
  const { listening } = await user.watch(id, (run) => run.listening);
  const host = await serveSimulator(await loadSuite("spinel.host"), { target: listening });
  await user.watch(id, ({ results }) => results.some(({ verdict }) => verdict === "pass"));
  await user.call(`POST /runs/${id}/cancel`);
  const run = await user.watch(id);
  await host.close();
  assert.deepEqual([run.status, run.verdict, run.simulator], ["cancelled", "inconclusive", true]);
});
