/** Real TLS and real names, for which the simulators only stand in. */
import assert from "node:assert/strict";
import { flip, utf8 } from "../../../reference/common/bytes.ts";
import { systemClock } from "../../../reference/common/clock.ts";
import { generateKey, keyToPem } from "../../../reference/common/crypto/mod.ts";
import { seededRandom, systemRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import { der, testHierarchy } from "../../../reference/common/x509/mod.ts";
import { attempt } from "../../../reference/fdo/journey.ts";
import { Device, FdoServer, onboard, Owner, Rendezvous, requirements } from "../../../reference/fdo/mod.ts";
import { directiveFor, rendezvousInfo } from "../../../reference/fdo/rendezvous_info.ts";
import { hashOf } from "../../../reference/fdo/types.ts";
import { readVoucherFile } from "../../../reference/fdo/voucher_file.ts";
import { listen, open } from "../../../transports/open.ts";
import { openPinned } from "../../../transports/pinned.ts";
import { runSuite } from "../../engine/run.ts";
import { assay, tempFolder } from "../../test_support.ts";
import { ship } from "./common/supply.ts";
import { suite } from "./device/suite.ts";

const random = seededRandom("tls");
const environment = { clock: systemClock, random: systemRandom, rules: new Rules(requirements) };
const names = der.sequence(Uint8Array.of(0x87, 4, 127, 0, 0, 1), Uint8Array.of(0x82, 9, ...utf8("localhost")));
const { root, leaf } = testHierarchy({ random, leaf: { extensions: [{ oid: "2.5.29.17", value: names }] } });
const identity = { cert: leaf.pem, key: keyToPem(leaf.key) };
const tls = { ca: root.pem };
const network = {
  connect: (uri, options) => open(uri, { ...options, tls }),
  connectPinned: (uri, accepts, options) => openPinned(uri, accepts, { ...options, tls }),
};

async function serve(scheme) {
  const owner = new Owner(environment);
  const server = new FdoServer(environment, [new Rendezvous(environment), owner]);
  const listener = await listen(`${scheme}://127.0.0.1:0`, { tls: identity });
  (async () => {
    while (true) server.serve(await listener.accept()).catch(() => {});
  })().catch(() => {});
  return { owner, uri: listener.uri, [Symbol.asyncDispose]: () => listener.close() };
}

Deno.test("assay fdo registers a voucher and onboards its device over tls:, by name", async () => {
  using folder = tempFolder();
  await using served = await serve("tls");
  const [key, uri] = [generateKey("P-256", random), served.uri.replace("127.0.0.1", "localhost")];
  folder.file("key.pem", keyToPem(key));
  folder.file("ca.pem", root.pem);
  const run = async (line) =>
    (({ stdout, stderr }) => stdout + stderr)(await assay(line.split(" "), { cwd: folder.path }));
  await run(`fdo new --key key.pem --rendezvous ${uri} --out new.pem --credential device.pem`);
  await run("fdo extend new.pem --key key.pem --to key.pem --out sold.pem");
  served.owner.load(readVoucherFile(Deno.readFileSync(folder.file("sold.pem"))).voucher, [key]);
  assert.match(await run(`fdo register sold.pem --key key.pem --address ${uri} --ca ca.pem`), /Registered for 86400/);
  assert.match(await run("fdo onboard --credential device.pem --ca ca.pem"), /Onboarded/);
});

Deno.test("the device takes a tls: or https: server only with the pinned certificate, and a trusted one", async () => {
  const right = hashOf("sha256", leaf.ders[0]);
  for (const scheme of ["tls", "https"]) {
    await using served = await serve(scheme);
    const reasons = async (serverCertHash, options) => {
      const directive = { ...directiveFor(served.uri), bypass: true, serverCertHash };
      const shipment = served.owner.adopt(ship(random, { rendezvousInfo: rendezvousInfo(directive) }));
      const failures = [];
      const onFailure = (_, reason) => failures.push(reason);
      return await onboard(new Device(environment, shipment), { ...options, onFailure })
        ? "onboarded"
        : failures.join();
    };
    assert.equal(await reasons(right, network), "onboarded");
    assert.match(await reasons({ ...right, value: flip(right.value) }, network), /not the pinned ones/);
    assert.match(await reasons(right, { connect: network.connect }), /no means to check it/);
    assert.match(await reasons(right, { connect: open, connectPinned: openPinned }), /certificate|issuer/i);
  }
});

Deno.test("the device suite runs over tls:, and tells a device that checks pins from one that does not", async () => {
  async function verdicts(options) {
    const device = new Device(environment, { key: generateKey("P-256", random) });
    async function run({ args: { action, uri } }) {
      const ok = action === "initialise"
        ? await attempt(environment, uri, options, (exchange) => device.initialise(exchange))
        : await onboard(device, options);
      return { ok: !!ok, output: new Uint8Array(0) };
    }
    const { tests } = await runSuite(suite, {
      listen: "tls://127.0.0.1:0",
      links: { web: "https://127.0.0.1:0" },
      settings: { tlsCertificate: utf8(identity.cert), tlsKey: utf8(identity.key) },
      hooks: { run },
    }, { only: ["addresses/pinned", "to2/onboards"] });
    return tests.filter(({ verdict }) => verdict !== "skipped").map(({ verdict }) => verdict);
  }
  assert.deepEqual(await verdicts(network), ["pass", "pass"]);
  const careless = { ...network, connectPinned: (uri) => network.connect(uri) };
  assert.deepEqual(await verdicts(careless), ["pass", "fail"]);
});
