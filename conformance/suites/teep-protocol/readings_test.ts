import assert from "node:assert/strict";
import { makeEvidence } from "../../../reference/teep-protocol/agent.ts";
import { FRESHNESS } from "../../../reference/teep-protocol/messages.ts";
import { runSuite } from "../../engine/run.ts";
import { suite } from "./agent/suite.ts";

/** The tests that do not pass, against the reference agent with its replies or its settings changed. */
async function notPassing(pattern, reply, settings = {}) {
  const simulate = (options) => {
    const simulator = suite.simulate({ ...options, tamper: { reply } });
    return { ...simulator, settings: { ...simulator.settings, ...settings } };
  };
  const tests = suite.tests.filter(({ name }) => pattern.test(name));
  const run = await runSuite({ ...suite, tests, simulate }, { target: "sim:" }, {});
  return run.tests.filter(({ verdict }) => verdict !== "pass").map(({ id, verdict }) => `${id} ${verdict}`);
}

Deno.test("teep.agent: an agent is not blamed for what the text leaves open", async () => {
  const timestampsOnly = (_, { items, freshness }) =>
    items & 1 && !freshness?.includes(FRESHNESS.timestamp) &&
    { type: "Error", code: 1, text: "No nonces.", freshness: [FRESHNESS.timestamp] };
  assert.deepEqual(await notPassing(/^(query|evidence|validation)/, timestampsOnly), [
    "teep.agent/evidence/claims not-applicable",
    "teep.agent/validation/revoked-tam skipped",
    "teep.agent/validation/new-anchor skipped",
  ]);
  const strictSuites = (_, { suites }) => suites?.includes(77) && { code: 1, text: "No such suite." };
  assert.deepEqual(await notPassing(/^errors\/suite/, strictSuites), []);
  const longNonce = (_, { challenge }, key) =>
    challenge && { type: "QueryResponse", evidence: makeEvidence(key, 0, challenge) };
  assert.deepEqual(await notPassing(/^errors\/reason/, longNonce), ["teep.agent/errors/reason not-applicable"]);
  assert.deepEqual(await notPassing(/^requests/, () => ({ requested: undefined })), [
    "teep.agent/requests/life not-applicable",
  ]);
});

Deno.test("teep.agent: evidence that could not be read or verified neither passes nor fails", async () => {
  for (const settings of [{ evidenceKey: undefined }, { agentKey: undefined }]) {
    assert.deepEqual(await notPassing(/^evidence\/eat/, undefined, settings), ["teep.agent/evidence/eat skipped"]);
  }
});
