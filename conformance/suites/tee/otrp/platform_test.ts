/** Real TLS, for which the simulators only stand in, and boots that their hook does not make. */
import assert from "node:assert/strict";
import { utf8 } from "../../../../reference/common/bytes.ts";
import { systemClock } from "../../../../reference/common/clock.ts";
import { keyToPem } from "../../../../reference/common/crypto/mod.ts";
import { seededRandom, systemRandom } from "../../../../reference/common/random.ts";
import { der, testHierarchy } from "../../../../reference/common/x509/mod.ts";
import { open } from "../../../../transports/open.ts";
import { verdictsWithHooks } from "../../../engine/simulator_support.ts";
import { runOverRealLink } from "../../../engine/real_link_support.ts";
import { runSuite } from "../../../engine/run.ts";
import { serveSimulator } from "../../../engine/serve_simulator.ts";
import { chooseSimulator, makeSimulator, visit } from "../../../engine/simulation.ts";
import { tempFolder } from "../../../test_support.ts";
import { suite as tam } from "../../otrp/tam/suite.ts";
import { suite as tee } from "../../otrp/tee/suite.ts";
import { secureWire } from "./https.ts";

const loopback = { oid: "2.5.29.17", value: der.sequence(Uint8Array.of(0x87, 4, 127, 0, 0, 1)) };
const { root, leaf } = testHierarchy({ random: seededRandom("tls"), leaf: { extensions: [loopback] } });
const only = (suite, pattern) => ({ ...suite, tests: suite.tests.filter(({ name }) => pattern.test(name)) });
const verdicts = ({ tests }) => tests.map(({ verdict }) => verdict);

Deno.test("otrp.tee: HTTPS is shown over real TLS", async () => {
  const dial = (uri) => open(uri, { tls: { ca: root.pem } });
  const device = await makeSimulator(tee, chooseSimulator(tee, {}), { clock: systemClock, random: systemRandom, dial });
  const schemes = new Set();
  async function run({ args: { uri }, signal }) {
    schemes.add(new URL(uri).protocol);
    return await visit(device, await dial(uri), { link: "", args: {}, signal });
  }
  const result = await runSuite(only(tee, /https/), {
    listen: "http://127.0.0.1:0",
    links: { https: "https://127.0.0.1:0" },
    settings: { ...device.settings, tlsCertificate: utf8(leaf.pem), tlsKey: utf8(keyToPem(leaf.key)) },
    hooks: { run },
  }, {});
  assert.deepEqual([verdicts(result), [...schemes]], [["pass"], ["http:", "https:"]]);
});

Deno.test("otrp.tam: HTTPS is shown over real TLS, and an unknown certificate blames nobody", async () => {
  using folder = tempFolder();
  const [ca, cert] = [folder.file("ca.pem", root.pem), folder.file("cert.pem", leaf.pem)];
  const https = `https://127.0.0.1:0#cert=${cert}&key=${folder.file("key.pem", keyToPem(leaf.key))}`;
  const served = await serveSimulator(tam, { listen: "http://127.0.0.1:0", links: { https } });
  try {
    for (const [trust, verdict] of [[`#ca=${ca}`, "pass"], ["", "inconclusive"]]) {
      const links = { https: served.device.links.https.split("#")[0] + trust };
      assert.deepEqual(verdicts(await runSuite(only(tam, /https/), { ...served.device, links }, {})), [verdict]);
    }
  } finally {
    await served.close();
  }
});

Deno.test("otrp: plain HTTP stands for HTTPS only with a simulator", () => {
  const wire = { uri: "http://127.0.0.1:1" };
  const session = { wire, link: () => wire, skip: () => "skipped" };
  assert.deepEqual([secureWire(session, true), secureWire(session, false)], [wire, "skipped"]);
});

Deno.test("otrp.tee: an unchanged TEE passes the boot only where it can fall back", async () => {
  const idle = (fallback) => (hooks) => ({ ...hooks, boot: () => utf8(JSON.stringify({ fallback })) });
  for (const [change, verdict] of [[() => ({}), "skipped"], [idle(false), "inconclusive"], [idle(true), "pass"]]) {
    assert.deepEqual(await verdictsWithHooks(tee, /^boot\//, change), [verdict]);
  }
});

Deno.test("otrp.tee: the boot is judged over a real link", async () => {
  for (const [fault, verdict] of [[undefined, "pass"], ["otrp/12.2/code-signature", "warn"]]) {
    const run = await runOverRealLink(only(tee, /^boot\//), "http", { fault }, { destructive: true });
    assert.deepEqual(verdicts(run), [verdict]);
  }
});

Deno.test("otrp.tee: a device that halts at an altered image passes", async () => {
  async function simulate(options) {
    const device = await tee.simulate(options);
    let halted = false;
    return {
      ...device,
      hooks: { boot: (call) => (halted = call.args.image === "altered", device.hooks.boot(call)) },
      serve: async (link, why) => !halted && await device.serve(link, why),
    };
  }
  assert.deepEqual(await verdictsWithHooks({ ...tee, simulate }, /^boot\//, (hooks) => hooks), ["pass"]);
});
