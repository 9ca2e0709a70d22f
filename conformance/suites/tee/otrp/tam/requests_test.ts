import assert from "node:assert/strict";
import { utf8 } from "../../../../../reference/common/bytes.ts";
import { runSuite } from "../../../../engine/run.ts";
import { suite } from "../../../gp-otrp-profile/tam/suite.ts";

Deno.test("a decode hook that says nothing of the keys does not pass an OWE", async () => {
  const simulate = (options) => ({ ...suite.simulate(options), hooks: { decode: () => utf8('{"valid":true}') } });
  const tests = suite.tests.filter(({ name }) => name === "requests/personal-data");
  const { tests: [{ verdict, message }] } = await runSuite({ ...suite, tests, simulate }, { target: "sim:" });
  assert.deepEqual([verdict, /At keys/.test(message)], ["inconclusive", true]);
});
