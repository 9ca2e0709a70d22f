/** Wrong devices that need other settings, a history, or another verdict than a fault of the self-test can have. */
import assert from "node:assert/strict";
import { resultsAgainst } from "../../engine/simulator_support.ts";
import { suite } from "./rot/suite.ts";
import { intercept, resetting } from "./tampering.ts";

async function run(name, tamper, settings) {
  const simulate = (options) => suite.simulate({ ...options, tamper });
  const profile = { target: "sim:?variant=platform", settings };
  return (await resultsAgainst(suite, new RegExp(`^${name}$`), simulate, profile))[0];
}

/** Takes 200 ms over those requests for its firmware version that `picks` chooses by their number. */
function late(picks) {
  let count = 0;
  return { delay: (wire) => wire[12] === 0x01 && picks(count++) ? 200 : 0 };
}

Deno.test("cerberus.rot passes no device that is late now and then", async () => {
  assert.equal((await run("timing/standard", late((count) => count % 5 === 3))).verdict, "fail");
  assert.equal((await run("timing/standard", late((count) => count === 3))).verdict, "inconclusive");
});

Deno.test("cerberus.rot judges a platform by what it does with an impostor in the end", async () => {
  const settings = { attestationWait: 30_000 };
  const failsOpen = resetting(({ state: { clock, live } }) => clock.after(20_000, () => live.released = true));
  const { findings } = await run("components/release", failsOpen, settings);
  assert.equal(new Set(findings.map(({ requirement }) => requirement)).size, 3);

  const powersFirst = resetting(({ state: { clock, live } }) => {
    const until = clock.now() + 20_000;
    let passed = false;
    Object.defineProperty(live, "released", { get: () => passed || clock.now() < until, set: (now) => passed = now });
  });
  assert.equal((await run("components/release", powersFirst, settings)).verdict, "pass");
});

Deno.test("cerberus.rot sees a factory reset keep the CFM, where an earlier reset had erased it", async () => {
  const keeping = intercept("resetConfiguration", ({ rot: { state: { stored } }, proceed }) => {
    const { cfm } = stored.stores;
    const response = proceed();
    stored.stores.cfm = cfm;
    return response;
  });
  const rot = (rot) => {
    rot.state.stored.stores.cfm.active = undefined;
    keeping.rot(rot);
  };
  assert.equal((await run("reset/factory", { rot })).verdict, "fail");
});
