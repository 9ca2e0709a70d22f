import assert from "node:assert/strict";
import { BROKEN, withBrokenDevice } from "./broken_support.ts";
import { runOverRealLink } from "./real_link_support.ts";
import { runSuite } from "./run.ts";
import { selftestSuite } from "./selftest.ts";
import { owner, safe } from "./test_support.ts";

for (const suite of [safe, owner, { ...owner, link: "http" }]) {
  Deno.test(`${suite.name} proves itself over a ${suite.link} link`, async () => {
    const proof = await selftestSuite(suite);
    assert.deepEqual(proof.problems, []);
    assert.equal(proof.caught, suite.faults.length);
  });

  Deno.test(`no broken device passes ${suite.name} over a ${suite.link} link`, async () => {
    for (const behave of Object.values(BROKEN)) {
      assert.equal((await runSuite(withBrokenDevice(suite, behave), { target: "sim:" })).verdict, "inconclusive");
    }
  });
}

for (const suite of [safe, owner]) {
  for (const scheme of suite.transports) {
    Deno.test(`${suite.name} tells a good device from a bad one over ${scheme}`, async () => {
      const good = await runOverRealLink(suite, scheme);
      assert.deepEqual([good.verdict, good.device.simulator], ["pass", true], JSON.stringify(good.tests));
      assert.equal((await runOverRealLink(suite, scheme, { fault: suite.faults.at(-1).id })).verdict, "fail");
    });
  }
}

const changed = (name, change) => ({
  ...safe,
  tests: safe.tests.map((test) => test.name === name ? { ...test, ...change } : test),
});

Deno.test("the self-test exposes a test that cannot fail", async () => {
  const proof = await selftestSuite(
    changed("sums/add", { run: ({ expect }) => void expect("toy/1/sum", 1, "one").toBe(1) }),
  );
  assert.deepEqual([proof.clean, proof.caught, proof.testsWithoutFault], [true, 3, ["toy.safe/sums/add"]]);
});

Deno.test("the self-test exposes covers that list too much or too little", async () => {
  const much = await selftestSuite(changed("sums/add", { covers: ["toy/1/sum", "toy/2/unknown"] }));
  assert.deepEqual(much.problems, ["toy.safe/sums/add covers toy/2/unknown and never checks it."]);
  const little = await selftestSuite(changed("sums/add", { covers: ["toy/1/upper-case"] }));
  assert.match(little.problems[0], /expects on toy\/1\/sum without covering it/);
});

Deno.test("a fault that only crashes the simulator is not caught", async () => {
  const tamper = (reply) => reply.startsWith("SUM") ? reply.missing.field : reply;
  const proof = await selftestSuite({
    ...safe,
    faults: [{ id: "crash", requirement: "toy/1/sum", about: "", tamper }],
  });
  assert.equal(proof.caught, 0);
  assert.match(proof.problems[0], /The simulator failed/);
});
