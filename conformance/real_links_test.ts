import assert from "node:assert/strict";
import { LOCAL_URIS, runOverRealLink } from "./engine/real_link_support.ts";
import { loadSuite, suiteNames } from "./lookup.ts";

for (const name of suiteNames) {
  // The tests run backward here, which shows that none leans on those before it.
  Deno.test(`${name} passes over a real link`, async () => {
    const suite = await loadSuite(name);
    const scheme = suite.transports.find((scheme) => scheme in LOCAL_URIS);
    const run = await runOverRealLink({ ...suite, tests: suite.tests.toReversed() }, scheme);
    const wrong = run.tests.filter(({ verdict, message }) =>
      verdict !== "pass" && verdict !== "not-applicable" && !message.includes("--destructive")
    );
    assert.deepEqual(wrong.map(({ id, verdict, message }) => `${id} ${verdict}: ${message}`), []);
    assert.equal(run.verdict, "pass");
    assert.ok(run.device.simulator || suite.anonymous, "the simulator names itself");
  });
}
