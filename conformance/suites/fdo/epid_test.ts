import assert from "node:assert/strict";
import { resultsAgainst } from "../../engine/simulator_support.ts";
import { suite } from "./device/suite.ts";

async function resultWith(hooks) {
  const simulate = (options) => {
    const simulator = suite.simulate({ ...options, variant: "epid" });
    return { ...simulator, hooks: { ...simulator.hooks, ...hooks } };
  };
  return (await resultsAgainst(suite, /^service-info\/answers-once$/, simulate))[0];
}

Deno.test("an EPID device does not pass on the word of a hook that takes anything", async () => {
  assert.equal((await resultWith({})).verdict, "pass");
  const { verdict, message } = await resultWith({ "epid-verify": () => true });
  assert.deepEqual([verdict, /proves nothing/.test(message)], ["inconclusive", true]);
});
