import assert from "node:assert/strict";
import { utf8 } from "../../../../../reference/common/bytes.ts";
import { resultsAgainst } from "../../../../engine/simulator_support.ts";
import { suite } from "../../../gp-otrp-profile/tam/suite.ts";

Deno.test("a decode hook that says nothing of the keys does not pass an OWE", async () => {
  const simulate = (options) => ({ ...suite.simulate(options), hooks: { decode: () => utf8('{"valid":true}') } });
  const [{ verdict, message }] = await resultsAgainst(suite, /^requests\/personal-data$/, simulate);
  assert.deepEqual([verdict, /At keys/.test(message)], ["inconclusive", true]);
});
