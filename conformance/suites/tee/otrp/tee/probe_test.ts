import assert from "node:assert/strict";
import { utf8 } from "../../../../../reference/common/bytes.ts";
import { verdictsWithHooks } from "../../../../engine/simulator_support.ts";
import { runOverRealLink } from "../../../../engine/real_link_support.ts";
import { runSuite } from "../../../../engine/run.ts";
import { suite } from "../../../gp-otrp-profile/tee/suite.ts";

const only = (pattern) => ({ ...suite, tests: suite.tests.filter(({ name }) => pattern.test(name)) });
const verdicts = ({ tests }) => tests.map(({ verdict }) => verdict);

/** The verdicts of the tests that need a vendor's view, with the simulator's hooks changed. */
const verdictsWith = (change) => verdictsWithHooks(suite, /^(audit\/|running\/(reset|shutdown))/, change);

Deno.test("gp-otrp.tee: a reset is judged through hooks over a real link", async () => {
  for (const [fault, verdict] of [[undefined, "pass"], ["reset-keeps-private", "fail"]]) {
    const run = await runOverRealLink(only(/^running\/reset/), "http", { fault }, { destructive: true });
    assert.deepEqual(verdicts(run), [verdict]);
  }
});

Deno.test("gp-otrp.tee: a hook that is unset, fails or prints nonsense neither passes a device nor blames it", async () => {
  assert.deepEqual(await verdictsWith(() => ({})), Array(5).fill("skipped"));
  for (const broken of [() => false, () => utf8("{}"), () => utf8("dead")]) {
    const seen = await verdictsWith((hooks) => ({ ...hooks, audit: broken, application: broken }));
    assert.deepEqual(seen, Array(5).fill("inconclusive"));
  }
});

Deno.test("gp-otrp.tee: a TEE with no audit domain need name no APIs", async () => {
  const run = await runSuite(only(/^audit\/optional/), { target: "sim:?variant=uncached" }, {});
  assert.deepEqual(verdicts(run), ["not-applicable"]);
});
