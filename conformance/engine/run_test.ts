import assert from "node:assert/strict";
import { fromUtf8, hex, utf8 } from "../../reference/common/bytes.ts";
import { answer } from "../../reference/common/endpoint.ts";
import { assemble, requirementResults } from "../../reports/verdict.ts";
import { FramedLink, lines } from "../../transports/framed.ts";
import { listen } from "../../transports/open.ts";
import { tempFolder } from "../test_support.ts";
import { surprisesIn } from "./known.ts";
import { runSuite } from "./run.ts";
import { safe, TOY_KEY } from "./test_support.ts";

const verdicts = (run) =>
  Object.fromEntries(run.tests.map(({ id, verdict }) => [id.replace("toy.safe/", ""), verdict]));
const withTests = (...tests) => ({
  ...safe,
  tests: tests.map((test, index) => ({ name: `t/${index}`, title: "", covers: ["toy/1/sum"], ...test })),
});
const adding = safe.tests.find(({ name }) => name === "sums/add").run;
const reportOf = (run) => assemble([run], { assay: { version: "0", suiteDigest: "" }, complete: true });

/** A safe that is not Assay's own. `reply` may override an answer, with null for none. */
async function realSafe(reply = () => {}) {
  const listener = await listen("tcp://127.0.0.1:0");
  let key = "a-real-key";
  const usual = ([verb, a, b]) => {
    if (verb === "WIPE") key = "";
    return { HELLO: "I-AM v2 Acme", ADD: `SUM ${+a + +b}`, OPEN: `KEY ${key}`, WIPE: "KEY" }[verb] ?? "ERROR";
  };
  (async () => {
    for (let link; (link = await listener.accept().catch(() => {}));) {
      answer(new FramedLink(link, lines), ({ bytes }) => {
        const words = fromUtf8(bytes).trim().split(" ");
        const given = reply(words[0]);
        return given === null ? undefined : { bytes: utf8(`${given ?? usual(words)}\n`) };
      });
    }
  })();
  return { target: listener.uri, [Symbol.asyncDispose]: () => listener.close() };
}

Deno.test("only a real device that has run every test of a must is certified", async () => {
  await using device = await realSafe();
  const { target } = device;
  assert.deepEqual(reportOf(await runSuite(safe, { target })).whyNot, ["1 test of a must did not run"]);
  assert.equal(reportOf(await runSuite(safe, { target }, { destructive: true })).certifies, true);
  const simulated = reportOf(await runSuite(safe, { target: "sim:" }, { destructive: true }));
  assert.deepEqual([simulated.verdict, simulated.whyNot], ["pass", ["the device is a simulator"]]);
});

Deno.test("a required feature that the device lacks, or a contradicted edition, rules out a certificate", async () => {
  const lacking = await runSuite(safe, { target: "sim:" }, { features: ["adding", "singing"] });
  assert.match(lacking.contradictions[0], /requires singing/);
  await using device = await realSafe();
  const older = await runSuite(safe, { target: device.target, edition: "v1" }, { destructive: true });
  assert.equal(verdicts(older)["key/wipe"], "not-applicable");
  assert.equal(reportOf(older).certifies, false);
});

Deno.test("a broken must fails, and a broken should only warns", async () => {
  assert.equal((await runSuite(safe, { target: "sim:?fault=off-by-ten" })).verdict, "fail");
  const run = await runSuite(safe, { target: "sim:?fault=toy/2/unknown" });
  assert.deepEqual([run.verdict, verdicts(run)["verbs/unknown"]], ["pass", "warn"]);
});

Deno.test("a test that checks nothing is inconclusive, as is a run in which nothing passes", async () => {
  const run = await runSuite(withTests({ run() {} }), { target: "sim:" });
  assert.deepEqual([run.verdict, run.tests[0].verdict], ["inconclusive", "inconclusive"]);
});

Deno.test("a failure stands when the test then ends early", async () => {
  const run = await runSuite(
    withTests({ run: ({ expect, skip }) => (expect("toy/1/sum", 1, "one").toBe(2), skip("no")) }),
    { target: "sim:" },
  );
  assert.deepEqual([run.tests[0].verdict, run.tests[0].message], ["fail", "one: expected 2, seen 1"]);
});

Deno.test("a rule that is broken in passing fails the run once", async () => {
  await using device = await realSafe((verb) => verb === "HUM" ? "mumble" : undefined);
  const humming = { run: async (context) => (await context.ask("HUM"), await adding(context)) };
  const run = await runSuite(withTests(humming, humming), { target: device.target });
  assert.deepEqual(verdicts(run), { "t/0": "pass", "t/1": "pass", "incidental/toy/1/upper-case": "fail" });
  assert.equal(requirementResults(run).find(({ id }) => id === "toy/1/upper-case").verdict, "fail");
});

Deno.test("a covered rule that the test never reached is not shown as kept", async () => {
  const run = await runSuite(withTests({ covers: ["toy/1/sum", "toy/2/unknown"], run: adding }), { target: "sim:" });
  const states = Object.fromEntries(requirementResults(run).map(({ id, verdict }) => [id, verdict]));
  assert.deepEqual([states["toy/1/sum"], states["toy/2/unknown"], states["toy/3/lamp"]], [
    "pass",
    "not-exercised",
    "untestable",
  ]);
});

Deno.test("the reset hook brings back a device that has hung, and without one the rest are not tried", async () => {
  let hung = false;
  await using device = await realSafe((verb) => {
    hung ||= verb === "HANG";
    return hung ? null : undefined;
  });
  const suite = withTests({ run: ({ ask }) => ask("HANG") }, { run: adding }, { run: adding });
  const reset = () => Promise.resolve({ ok: !(hung = false), output: new Uint8Array() });
  const recovered = await runSuite(suite, { target: device.target, timeout: 250, hooks: { reset } });
  assert.deepEqual([recovered.verdict, ...Object.values(verdicts(recovered))], [
    "inconclusive",
    "inconclusive",
    "pass",
    "pass",
  ]);
  const abandoned = await runSuite(suite, { target: device.target, timeout: 250 });
  assert.match(abandoned.tests[2].message, /Not tried.*stopped answering after toy.safe\/t\/0/);
});

Deno.test("a test that never ends, and a device that never stops, are both cut off", async () => {
  const stuck = await runSuite(withTests({ run: () => new Promise(() => {}) }), { target: "sim:" });
  assert.match(stuck.tests[0].message, /did not end within/);
  const chatty = withTests({
    async run({ ask, prolong }) {
      prolong({ ms: 0, messages: 10 });
      while (true) await ask("MORE");
    },
  });
  assert.match(
    (await runSuite(chatty, { target: "sim:" })).tests[0].message,
    /sends without end: over 200010 messages/,
  );
});

Deno.test("a prolonged test gets that much more time, and no more", async () => {
  const long = withTests({
    async run({ ask, prolong, clock, note }) {
      prolong({ ms: 3_600_000, messages: 0 });
      await clock.sleep(3_600_000);
      note("It outlasted the usual limit.");
      await clock.sleep(3_600_000);
      await ask("MORE");
    },
  });
  const [{ message, notes }] = (await runSuite(long, { target: "sim:" })).tests;
  assert.deepEqual([/did not end within/.test(message), notes], [true, ["It outlasted the usual limit."]]);
});

Deno.test("deferred actions run last first, even after an error", async () => {
  const order = [];
  const run = await runSuite(
    withTests({ run: ({ defer }) => (defer(() => order.push(1)), defer(() => order.push(2)), null.field) }),
    { target: "sim:" },
  );
  assert.deepEqual([order, run.tests[0].cause, run.verdict], [[2, 1], "assay", "inconclusive"]);
});

Deno.test("a seed repeats a test's messages, whichever other tests run", async () => {
  const sent = async (options) =>
    (await runSuite(safe, { target: "sim:" }, options)).tests.find(({ id }) => id.endsWith("add")).transcript[0].hex;
  assert.equal(await sent({ seed: "7" }), await sent({ seed: "7", only: ["toy/1/sum"] }));
  assert.notEqual(await sent({ seed: "7" }), await sent({ seed: "8" }));
});

Deno.test("no secret of a message or a setting reaches the result, not even in a finding", async () => {
  const run = await runSuite(safe, { target: "sim:?fault=toy/3/wipe" }, { destructive: true });
  assert.match(run.tests.at(-1).message, /seen "KEY \*\*\*"/);
  for (const secret of [TOY_KEY, "open-sesame"].flatMap((text) => [text, hex(utf8(text))])) {
    assert.ok(!JSON.stringify(run).includes(secret), secret);
  }
});

Deno.test(
  { name: "a hook gets a device's text as data, and its absence skips", ignore: Deno.build.os === "windows" },
  async () => {
    using folder = tempFolder();
    const text = "$(touch owned); `touch owned`";
    const suite = withTests({
      run: async ({ hook, expect }) =>
        void expect("toy/1/sum", fromUtf8(await hook("refill", { text }, utf8("+"))), "").toBe(`${text}++`),
    });
    const hooks = { refill: 'printf %s "$ASSAY_TEXT"; cat - "$ASSAY_FILE"' };
    assert.equal((await runSuite(suite, { target: "sim:", hooks, folder: folder.path })).verdict, "pass");
    assert.deepEqual([...Deno.readDirSync(folder.path)], []);
    assert.equal((await runSuite(suite, { target: "sim:" })).tests[0].verdict, "skipped");
    const failing = await runSuite(suite, { target: "sim:", hooks: { refill: "echo jammed >&2; exit 4" } });
    assert.match(failing.tests[0].message, /exit status 4: jammed/);
  },
);

Deno.test("known failures are surprising when they pass, and so are unlisted ones", async () => {
  const known = new Map([["toy.safe/sums/add", "It adds badly."]]);
  const surprises = async (target) => surprisesIn([await runSuite(safe, { target }, { known })]);
  assert.deepEqual(await surprises("sim:?fault=off-by-ten"), { failing: [], mended: [], conclusive: true });
  assert.deepEqual(await surprises("sim:?fault=mumbles"), {
    failing: ["toy.safe/verbs/unknown"],
    mended: ["toy.safe/sums/add"],
    conclusive: true,
  });
});

Deno.test("an interrupted run is resumed, keeps every attempt, and refuses another device", async () => {
  let [stop, name, runs] = [new AbortController(), "Acme", 0];
  await using device = await realSafe((verb) =>
    verb === "HELLO" ? `I-AM v2 ${name}` : verb === "WAIT" && stop ? (stop.abort(), null) : undefined
  );
  const profile = { target: device.target };
  const suite = withTests(
    { run: (context) => (runs++, adding(context)) },
    { run: async (context) => (await context.ask("WAIT"), await adding(context)) },
    { run: (context) => runs++ < 2 ? context.inconclusive("Not yet.") : adding(context) },
  );
  const first = await runSuite(suite, profile, { signal: stop.signal });
  assert.deepEqual([first.complete, first.verdict, first.tests.length], [false, "inconclusive", 2]);
  stop = undefined;
  const second = await runSuite(suite, profile, { resumption: { run: first } });
  assert.deepEqual([Object.values(verdicts(second)), second.seed], [["pass", "pass", "inconclusive"], first.seed]);
  const third = await runSuite(suite, profile, { resumption: { run: second, rerunInconclusive: true } });
  assert.deepEqual(third.tests.map(({ attempts = [] }) => attempts.map(({ cause }) => cause)), [[], ["interrupted"], [
    "precondition",
  ]]);
  assert.equal(reportOf(third).certifies, true);
  name = "Other";
  await assert.rejects(runSuite(suite, profile, { resumption: { run: first } }), /its identity changed/);
});
