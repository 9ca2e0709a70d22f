/** The fdo command, and the ways of attaching a peer that the generic tests do not reach. */
import assert from "node:assert/strict";
import { generateKey, keyToPem, publicKey } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { runOverRealLink } from "../../engine/real_link_support.ts";
import { runSuite } from "../../engine/run.ts";
import { serveSimulator } from "../../engine/serve_simulator.ts";
import { assay, tempFolder } from "../../test_support.ts";
import { suite as device } from "./device/suite.ts";
import { suite as owner } from "./owner/suite.ts";
import { suite as rendezvous } from "./rendezvous/suite.ts";

const LOOPBACK = "http://127.0.0.1:0";
const ran = ({ tests }) => tests.filter(({ message }) => message !== "It was not selected.");
const verdicts = (run) => [...new Set(ran(run).map(({ verdict }) => verdict))];
const load = async (served, file) =>
  (await fetch(served.device.hooks["load-voucher"], { method: "POST", body: Deno.readFileSync(file) })).bytes();

Deno.test("assay fdo makes a voucher, extends it with a tenant, and onboards its device", async () => {
  using folder = tempFolder();
  const random = seededRandom("command");
  const [maker, buyer] = [generateKey("P-256", random), generateKey("P-256", random)];
  folder.file("maker.pem", keyToPem(maker));
  folder.file("buyer.pub.pem", keyToPem(publicKey(buyer)));
  folder.file("tenant.keys", `${random.bytes(32).toHex()}\r\n${random.bytes(32).toHex()}\r\n`);
  const served = await serveSimulator(owner, { listen: LOOPBACK, hooks: true });
  async function run(line, code = 0) {
    const result = await assay(line.split(" "), { cwd: folder.path });
    assert.equal(result.code, code, result.stderr);
    return result.stdout + result.stderr;
  }
  try {
    await run(`fdo new --key maker.pem --rendezvous ${served.uri} --bypass --out new.pem --credential device.pem`);
    assert.match(
      await run("fdo extend new.pem --key buyer.pub.pem --to maker.pem --out no.pem", 2),
      /private key of the voucher's present owner/,
    );
    await run(
      "fdo extend new.pem --key maker.pem --to buyer.pub.pem --tenant 2a --tenant-keys tenant.keys --out sold.pem",
    );
    assert.match(await run("verify sold.pem --key buyer.pub.pem --tenant-keys tenant.keys"), /tenant: 2a/);
    await load(served, folder.file("both.pem", Deno.readTextFileSync(folder.file("sold.pem")) + keyToPem(buyer)));
    assert.match(await run("fdo onboard --credential device.pem"), /Onboarded/);
  } finally {
    await served.close();
  }
});

Deno.test("without a hook, the owner suite writes its vouchers, and uses them in the next run", async () => {
  using folder = tempFolder();
  const served = await serveSimulator(owner, { listen: LOOPBACK, hooks: true });
  const run = () =>
    runSuite(owner, { target: served.uri, folder: folder.path, settings: { voucherFolder: "vouchers" } }, {
      only: ["to2/onboards", "to2/nonce"],
    });
  try {
    for (const { message } of ran(await run())) assert.match(message, /Load the vouchers/);
    for (const { name } of Deno.readDirSync(folder.file("vouchers"))) {
      if (name.endsWith(".pem")) await load(served, folder.file(`vouchers/${name}`));
    }
    assert.deepEqual(verdicts(await run()), ["pass"]);
  } finally {
    await served.close();
  }
});

Deno.test("without a hook, the device suite waits for a device that keeps trying", async () => {
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const uri = `http://127.0.0.1:${probe.addr.port}`;
  probe.close();
  const served = await serveSimulator(device, { target: uri });
  try {
    const run = await runSuite(device, { listen: uri, startup: 10_000 }, {
      only: ["to1/attests", "voucher/hmac", "to2/onboards"],
    });
    assert.deepEqual(ran(run).map(({ verdict }) => verdict), ["pass", "skipped", "pass"]);
  } finally {
    await served.close();
  }
});

Deno.test("stream messages pass over TCP, to a server and from a device", async () => {
  const only = ["transport/stream", "to1/nonce", "owner-proof/nonce", "errors/form"];
  for (const suite of [rendezvous, device]) {
    assert.deepEqual(
      verdicts(await runOverRealLink(suite, "tcp", { variant: "stream" }, { only })),
      ["pass"],
      suite.name,
    );
  }
});
