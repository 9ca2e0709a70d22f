import assert from "node:assert/strict";
import { BROKEN, withBrokenDevice } from "./engine/broken_support.ts";
import { DEFAULT_STARTUP, DEFAULT_TIMEOUT } from "./engine/device.ts";
import { runSuite } from "./engine/run.ts";
import { loadSuite, suiteNames } from "./lookup.ts";

for (const name of suiteNames) {
  Deno.test(`${name} soon gives up on a plainly broken device`, async () => {
    const suite = await loadSuite(name);
    for (const [how, behave] of Object.entries(BROKEN)) {
      let clock, began;
      const timed = withBrokenDevice(suite, (link, world, client) => {
        began ??= (clock = world.clock).now();
        return behave(link, world, client);
      });
      const { verdict, tests } = await runSuite(timed, { target: "sim:" }, { seed: "1", destructive: true });
      assert.notEqual(verdict, "pass", `a device that ${how}`);
      assert.deepEqual(
        tests.filter(({ verdict }) => verdict === "pass").map(({ id }) => id),
        [],
        `a device that ${how}`,
      );
      assert.equal(tests.find(({ cause }) => cause === "assay")?.message, undefined, `a device that ${how}`);
      // This is simulated time, so it counts timeouts and does not measure speed.
      const allowed = DEFAULT_STARTUP + 8 * (suite.timeout ?? DEFAULT_TIMEOUT);
      assert.ok(clock.now() - began <= allowed, `a device that ${how} takes ${clock.now() - began} ms`);
    }
  });
}
