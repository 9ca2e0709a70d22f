/** Runs in which nothing could have gone wrong, and which so must not pass. */
import assert from "node:assert/strict";
import { utf8 } from "../../../reference/common/bytes.ts";
import { resultsAgainst, verdictsWithHooks } from "../../engine/simulator_support.ts";
import { rewritten } from "../../engine/mod.ts";
import { suite as host } from "./host/suite.ts";
import { suite as ncp } from "./ncp/suite.ts";

/** The verdict of one test, against a simulator with some of its members replaced. */
async function verdictOf(suite, name, replace) {
  const simulate = async (options) => {
    const simulator = await suite.simulate(options);
    return { ...simulator, ...replace(simulator, options) };
  };
  return (await resultsAgainst(suite, new RegExp(`^${name}$`), simulate, { timeout: 2000 }))[0].verdict;
}

Deno.test("spinel.ncp takes no power from a meter that always reads low", async () => {
  const deaf = (hooks) => ({ ...hooks, power: () => utf8("-90") });
  assert.deepEqual(await verdictsWithHooks(ncp, /power-limit/, deaf, "sim:"), ["inconclusive"]);
});

Deno.test("spinel.ncp does not take a slow NCP for one that pauses", async () => {
  const slow = ({ serve, hooks }, { clock }) => {
    let identified = false;
    async function incoming({ bytes }) {
      if (identified) await clock.sleep(800);
      // GET HWADDR ends the identification.
      identified ||= bytes[2] === 2 && bytes[3] === 8;
    }
    return { serve: (link) => serve(rewritten(link, { incoming })), hooks: { ...hooks, cts: () => true } };
  };
  assert.equal(await verdictOf(ncp, "uart/flow-control", slow), "fail");
});

Deno.test("spinel.host passes no privilege check with a mute hook, or a host that has gone", async () => {
  const mute = (hooks) => ({ ...hooks, unprivileged: () => true });
  assert.deepEqual(await verdictsWithHooks(host, /unprivileged/, mute), ["inconclusive"]);

  const gone = ({ serve, hooks }) => {
    let last;
    return {
      serve: (link) => serve(last = link),
      hooks: { ...hooks, unprivileged: () => last.close().then(() => utf8("connection refused")) },
    };
  };
  assert.equal(await verdictOf(host, "frames/unprivileged", gone), "inconclusive");
});
