/** The four suites against go-fdo, through the command line, as a user runs them. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { assay, tempFolder } from "../../test_support.ts";
import { goFdo, startGoServers } from "./go_fdo.ts";

async function expectKnownFailures(suite, profile, folder, blocked = []) {
  const known = join(import.meta.dirname, `go-fdo.${suite.slice("fdo.".length)}.known.toml`);
  const device = folder.file("device.toml", `version = 1\n${profile}`);
  const { code, stdout, stderr } = await assay(["run", suite, "--device", device, "--known", known, "--json"]);
  assert.ok(stdout, stderr);
  const { tests } = JSON.parse(stdout);
  console.log(
    suite,
    Object.entries(Object.groupBy(tests, ({ verdict }) => verdict)).map(([verdict, all]) => `${all.length} ${verdict}`)
      .join(", "),
  );
  const undecided = tests.filter(({ verdict }) => verdict === "skipped" || verdict === "inconclusive");
  assert.deepEqual(undecided.map(({ id }) => id.slice(suite.length + 1)), blocked);
  assert.equal(code, 0, stderr);
}

const EPID = ["epid/version-10", "epid/version-11"];
const secondLink = (go, folder) => `second = "${go.secureUri}#ca=${folder.file("ca.pem", go.certificate)}"`;

Deno.test("fdo.manufacturer against go-fdo", async () => {
  await using go = await startGoServers();
  using folder = tempFolder();
  await expectKnownFailures(
    "fdo.manufacturer",
    `target = "${go.uri}"\n[hooks]\nvoucher = "${go.hook("voucher")}"`,
    folder,
  );
});

Deno.test("fdo.rendezvous against go-fdo", async () => {
  await using go = await startGoServers();
  using folder = tempFolder();
  const profile = `target = "${go.uri}"
    [settings]
    otherKeys = ["P-256/COSEKEY", "P-384/COSEKEY"]
    [links]
    ${secondLink(go, folder)}`;
  // It has no EPID, and there is no signer to show that with.
  await expectKnownFailures("fdo.rendezvous", profile, folder, EPID);
});

Deno.test("fdo.owner against go-fdo", async () => {
  await using go = await startGoServers();
  using folder = tempFolder();
  folder.file("owner.pem", await (await fetch(go.hook("owner-keys"))).text());
  const profile = `target = "${go.uri}"
    [settings]
    ownerKeys = "owner.pem"
    otherKeys = ["P-256/COSEKEY"]
    registersWithin = 3
    roundTripSeconds = 1
    [links]
    ${secondLink(go, folder)}
    rendezvous = "http://127.0.0.1:0"
    [hooks]
    load-voucher = "${go.hook("load-voucher")}"
    resell = "${go.hook("resell")}"`;
  // The key exchanges need an ECDSA device with an RSA voucher, which it cannot onboard. Names and TLS are the driver's.
  await expectKnownFailures("fdo.owner", profile, folder, [
    ...EPID,
    "key-exchange/dh",
    "key-exchange/asymmetric",
    "key-exchange/leading-zero",
    "service-info/round-trips",
    "to0/all-addresses",
    "to0/untrusted-server",
  ]);
});

Deno.test("fdo.device against go-fdo", async () => {
  using folder = tempFolder();
  const profile = `listen = "http://127.0.0.1:0"
    [settings]
    failingMessage = "counter:add"
    roundTripSeconds = 1
    [links]
    closing = "tcp://127.0.0.1:0"
    [hooks]
    run = "${await goFdo()} device credential"`;
  // It posts no error message for the first three to judge. Its storage and choice of an address are the driver's.
  // It ends the run at a message to a module that it lacks, and outlasts the second that its round trips are given.
  await expectKnownFailures("fdo.device", profile, folder, [
    "errors/timestamp",
    "errors/code",
    "errors/token",
    "service-info/answers-once",
    "service-info/round-trips",
    "addresses/name-first",
    "addresses/order",
    "addresses/all",
    "addresses/pinned",
    "storage/altered",
    "storage/secret-linked",
  ]);
});
