import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { fromUtf8, hex, utf8 } from "../../reference/common/bytes.ts";
import { generateKey, keyToPem, parseKeys } from "../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../reference/common/random.ts";
import { Identity } from "../../reference/common/x509/mod.ts";
import { readEnvelope, renderReport, reportIn } from "../../reports/mod.ts";
import { FORMATS } from "../../reports/render/formats.ts";
import { listen, open } from "../../transports/open.ts";
import { LOCAL_URIS } from "../engine/real_link_support.ts";
import { assay, CONFIG, startAssay, tempFolder } from "../test_support.ts";

const envelopeIn = (folder) => readEnvelope(Deno.readFileSync(join(folder.path, "out/report.json")));
const FAULTY = "sim:?fault=big-endian";
const FAILING = "spinel.ncp/packing/little-endian";
const posix = { ignore: Deno.build.os === "windows" };

Deno.test("a device on a terminal is tested and signed for, and no output holds a secret", async () => {
  using folder = tempFolder();
  const run = (...args) => assay(args, { cwd: folder.path });
  await using device = await startAssay(["simulate", "spinel.ncp", "--listen", LOCAL_URIS.serial ?? LOCAL_URIS.tcp]);
  await Promise.all([run("keygen", "--out", "lab"), run("keygen", "--out", "other", "--type", "p256")]);
  const only = ["--only", "network", "--only", "properties", "--destructive"];
  const tested = await run("run", "spinel.ncp", "--target", device.uri, ...only, "--key", "lab.pem", "--out", "out");
  assert.equal(tested.code, 0, tested.stdout + tested.stderr);
  assert.match(tested.stdout, /certifies nothing: the device is a simulator/);
  const checks = await Promise.all(
    ["lab", "other"].map((key) => run("report", "verify", "out/report.json", "--key", `${key}.pub.pem`)),
  );
  assert.deepEqual(checks.map(({ code }) => code), [0, 1]);

  const envelope = envelopeIn(folder);
  const messages = reportIn(envelope).runs[0].tests.flatMap(({ transcript }) => transcript);
  const keyed = messages.filter(({ decoded }) => /(IS|SET) NET_MASTER_KEY/.test(decoded));
  assert.ok(keyed.length > 0 && keyed.every(({ masked }) => masked?.[0].length >= 16), "the network key is masked");
  const { d } = parseKeys(Deno.readFileSync(folder.file("lab.pem")))[0];
  for (const format of Object.keys(FORMATS)) {
    const output = Buffer.from(await renderReport(envelope, format));
    assert.ok(![d, hex(d), d.toBase64().slice(0, 40)].some((secret) => output.includes(secret)), format);
  }
});

Deno.test("a failure gives exit 1 and a command that repeats it, and a known one gives 0", async () => {
  using folder = tempFolder();
  const failed = await assay(["run", "spinel.ncp", "--target", FAULTY, "--only", "packing"]);
  assert.equal(failed.code, 1);
  const words = /repeat: assay (.*)/.exec(failed.stdout)[1].split(" ").map((word) => word.replaceAll("'", ""));
  const known = folder.file("known.toml", `[[failure]]\ntest = "${FAILING}"\nreason = "It swaps bytes."\n`);
  const [again, excused, mended] = await Promise.all([
    assay([...words, "--json"]),
    assay(["run", "spinel.ncp", "--target", FAULTY, "--only", "packing", "--known", known]),
    assay(["run", "spinel.ncp", "--target", "sim:", "--only", "packing", "--known", known]),
  ]);
  assert.deepEqual(JSON.parse(again.stdout).tests.filter(({ verdict }) => verdict === "fail").map(({ id }) => id), [
    FAILING,
  ]);
  assert.deepEqual([excused.code, mended.code], [0, 1]);
  assert.match(mended.stderr, /no longer fails/);
});

Deno.test("wrong usage gives exit 2 and a sentence, and an unreachable device exit 3", async () => {
  const closed = await listen("tcp://127.0.0.1:0");
  await closed.close();
  const cases = [
    [["run", "spinel.npc", "--target", "sim:"], 2, /nearest valid one is "spinel.ncp"/],
    [["run", "spinel.ncp", "--target", "/dev/ttyUSB0"], 2, /perhaps you mean serial:/],
    [["run", "spinel.ncp", "--target", "sim:", "--only", "pakcing"], 2, /No test matches.*"packing"/],
    [["verify", "no-such-file"], 2, /does not exist/],
    [["run", "spinel.ncp", "--target", closed.uri], 3, /inconclusive/],
    [["doctor", "--target", closed.uri], 3, /^problem/m],
  ];
  for (const [args, code, message] of cases) {
    const result = await assay(args);
    assert.equal(result.code, code, args.join(" "));
    assert.match(result.stdout + result.stderr, message);
    assert.doesNotMatch(result.stderr, /\n\s+at /);
  }
});

/** A relay to a simulator that goes silent after `limit` reads from the host, and says when it has. */
async function stallingRelay(target, limit) {
  const listener = await listen("tcp://127.0.0.1:0");
  const { promise: stalled, resolve } = Promise.withResolvers();
  const relay = { uri: listener.uri, stalled, limit, [Symbol.asyncDispose]: () => listener.close() };
  const pass = async (from, to, counted) => {
    while (true) {
      const { bytes } = await from.read();
      if (counted && relay.limit-- <= 0) resolve();
      else await to.write(bytes);
    }
  };
  (async () => {
    for (let near; (near = await listener.accept().catch(() => {}));) {
      const far = await open(target);
      Promise.race([pass(near, far, true), pass(far, near)]).catch(() => far.close());
    }
  })();
  return relay;
}

Deno.test(
  { name: "a plan is interrupted, resumed, signed with a chain, and checked with the CA alone", ...posix },
  async () => {
    using folder = tempFolder();
    const random = seededRandom("lab");
    const ca = Identity.root(generateKey("P-256", random), { subject: "Lab CA" });
    const signer = ca.issue(generateKey("Ed25519", random), { subject: "Lab" });
    for (const [name, text] of [["ca", ca.pem], ["chain", signer.pem], ["lab", keyToPem(signer.key)]]) {
      folder.file(
        `${name}.pem`,
        text,
      );
    }
    await using device = await startAssay([
      "simulate",
      "spinel.ncp",
      "--listen",
      "tcp://127.0.0.1:0",
      "--variant",
      "minimal",
    ]);
    await using relay = await stallingRelay(device.uri, 80);
    const entry = (name, target) =>
      `[[device]]\nname = "${name}"\nsuites = ["spinel.ncp"]\ntarget = "${target}"\ntimeout = 20000\n`;
    folder.file(
      "plan.toml",
      `[lab]\nname = "Bench 1"\n${entry("A", "sim:")}firmwareFile = "ca.pem"\n${entry("B", relay.uri)}`,
    );
    const args = ["certify", "plan.toml", "--out", "out", "--key", "lab.pem", "--cert", "chain.pem"];

    await using first = await startAssay(args, { cwd: folder.path });
    await relay.stalled;
    first.kill("SIGINT");
    assert.equal((await first.finished).code, 3);
    assert.deepEqual([reportIn(envelopeIn(folder)).complete, envelopeIn(folder).signatures], [false, []]);

    relay.limit = Infinity;
    const second = await assay(args, { cwd: folder.path });
    assert.equal(second.code, 0, second.stdout + second.stderr);
    const { lab, runs } = reportIn(envelopeIn(folder));
    assert.deepEqual([lab.name, runs[0].device.firmware.sha256.length], ["Bench 1", 64]);
    assert.deepEqual(runs[1].tests.flatMap(({ attempts = [] }) => attempts.map(({ cause }) => cause)), ["interrupted"]);
    assert.match(
      (await assay(["report", "verify", "out", "--key", "ca.pem"], { cwd: folder.path })).stdout,
      /Good signature by CN=Lab,/,
    );
    assert.match((await assay(args, { cwd: folder.path })).stderr, /is complete/);
  },
);

Deno.test({ name: "Ctrl-C and kill -9 both leave a report that is marked incomplete", ...posix }, async () => {
  await using device = await startAssay(["simulate", "spinel.ncp", "--listen", "tcp://127.0.0.1:0"]);
  for (const signal of ["SIGINT", "SIGKILL"]) {
    using folder = tempFolder();
    await using relay = await stallingRelay(device.uri, 80);
    await using run = await startAssay([
      "run",
      "spinel.ncp",
      "--target",
      relay.uri,
      "--timeout",
      "20000",
      "--out",
      "out",
    ], { cwd: folder.path });
    await relay.stalled;
    while (reportIn(envelopeIn(folder)).runs[0].tests.length === 0) {
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    run.kill(signal);
    await run.finished;
    const { complete, verdict, runs } = reportIn(envelopeIn(folder));
    assert.deepEqual([complete, verdict, runs[0].tests[0].verdict], [false, "inconclusive", "pass"]);
  }
});

Deno.test({ name: "the proxy passes traffic on, records it, and judges both sides", ...posix }, async () => {
  using folder = tempFolder();
  await using device = await startAssay(["simulate", "spinel.ncp", "--listen", "tcp://127.0.0.1:0"]);
  const args = [
    "proxy",
    "spinel.ncp",
    "--listen",
    "tcp://127.0.0.1:0",
    "--target",
    device.uri,
    "--pcapng",
    "t.pcapng",
    "--keep-secrets",
  ];
  await using proxy = await startAssay(args, { cwd: folder.path });
  // This test's host sends frames with a wrong checksum on purpose.
  assert.equal((await assay(["run", "spinel.ncp", "--target", proxy.uri, "--only", "spinel/A.1.2/discard"])).code, 0);
  proxy.kill("SIGINT");
  const { code, stdout } = await proxy.finished;
  assert.deepEqual([code, /must spinel\/A\.1/.test(stdout)], [1, true], stdout);
  const later = await assay(["verify", "transcript.jsonl", "t.pcapng", "--as", "spinel", "--json"], {
    cwd: folder.path,
  });
  assert.deepEqual(later.stdout.trim().split("\n").map((line) => JSON.parse(line).verdict), ["pass", "pass"]);
});

Deno.test("report diff exits 1 on a regression, and 0 on a fix", async () => {
  using folder = tempFolder();
  const run = (...args) => assay(args, { cwd: folder.path });
  await Promise.all(
    [["sim:", "a"], [FAULTY, "b"]].map(([target, out]) =>
      run("run", "spinel.ncp", "--target", target, "--only", "packing", "--out", out)
    ),
  );
  const [worse, better] = await Promise.all([run("report", "diff", "a", "b"), run("report", "diff", "b", "a")]);
  assert.deepEqual([worse.code, better.code], [1, 0]);
  assert.match(worse.stdout, new RegExp(`regression ${FAILING}: pass -> fail`));
});

Deno.test("verify reads standard input, and its exit code is the verdict", async () => {
  const [good, bad] = await Promise.all(
    ["a1 01 02", "a2 01 02 01 03"].map((stdin) => assay(["verify", "-", "--as", "cbor", "--json"], { stdin })),
  );
  assert.deepEqual([good.code, bad.code, JSON.parse(bad.stdout).findings[0].offset], [0, 1, 3]);
  assert.doesNotMatch(
    (await assay(["inspect", "-", "--as", "cbor", "--raw"], { stdin: utf8("d\x1b[2J") })).stdout,
    /\p{Cc}\[2J/u,
  );
});

Deno.test("a vendor's test file gives deno test one test for each, which --filter and JUnit see", async () => {
  using folder = tempFolder();
  const mod = pathToFileURL(join(import.meta.dirname, "../mod.ts"));
  const file = folder.file(
    "ncp_test.ts",
    `import { testDevice } from "${mod}";\n\nawait testDevice("spinel.ncp", { target: "${FAULTY}" });\n`,
  );
  const args = ["test", "-A", "--no-check", "--config", CONFIG, "--filter", "packing/", "--reporter", "junit", file];
  const { code, stdout } = await new Deno.Command(Deno.execPath(), { args }).output();
  const cases = fromUtf8(stdout).split("<testcase ").slice(1).filter((text) => !text.includes("<skipped"));
  assert.ok(cases.length > 1 && cases.every((text) => text.startsWith('name="spinel.ncp/packing/')));
  assert.deepEqual([code, cases.filter((text) => text.includes("<failure")).map((text) => text.split('"')[1])], [1, [
    FAILING,
  ]]);
});
