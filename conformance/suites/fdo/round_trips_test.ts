import assert from "node:assert/strict";
import { flip } from "../../../reference/common/bytes.ts";
import { rewritten } from "../../engine/mod.ts";
import { runSuite } from "../../engine/run.ts";
import { SIMULATED_ROUND_TRIPS } from "./common/round_trips.ts";
import { suite as device } from "./device/suite.ts";
import { suite as owner } from "./owner/suite.ts";

async function resultOf(suite, settings) {
  const tests = suite.tests.filter(({ name }) => name === "service-info/round-trips");
  return (await runSuite({ ...suite, tests }, { target: "sim:", settings }, { transcripts: false })).tests[0];
}

Deno.test("one round trip past the claimed limit fails", async () => {
  for (const suite of [device, owner]) {
    const { verdict, message } = await resultOf(suite, { roundTripLimit: SIMULATED_ROUND_TRIPS - 1 });
    assert.deepEqual([verdict, /past the 299 round trips that the profile claims/.test(message)], ["fail", true]);
  }
});

Deno.test("a peer that outlasts the granted time is skipped, with the time that it needs", async () => {
  const slow = (options) => {
    const simulator = owner.simulate(options);
    const outgoing = () => options.clock.sleep(1000);
    return { ...simulator, serve: (link, visit) => simulator.serve(rewritten(link, { outgoing }), visit) };
  };
  const { verdict, message } = await resultOf({ ...owner, simulate: slow }, {});
  assert.deepEqual([verdict, /roundTripSeconds to about 450\b/.test(message)], ["skipped", true]);
  assert.equal((await resultOf({ ...owner, simulate: slow }, { roundTripSeconds: 450 })).verdict, "pass");
});

Deno.test("a device's error before the run is drawn out is not taken for its limit", async () => {
  const flaky = (options) => {
    const simulator = device.simulate(options);
    let setups = 0;
    const incoming = ({ bytes, http }) =>
      http?.headers?.["message-type"] === "65" && ++setups === 2 ? { bytes: flip(bytes), http } : undefined;
    return { ...simulator, serve: (link, visit) => simulator.serve(rewritten(link, { incoming }), visit) };
  };
  const { verdict, message } = await resultOf({ ...device, simulate: flaky }, {});
  assert.deepEqual([verdict, /before any OwnerServiceInfo/.test(message)], ["inconclusive", true]);
});
