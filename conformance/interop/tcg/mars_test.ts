/** `assay run mars.device`, as a user runs it, over each transport; I2C through the emulated adapter. */
import assert from "node:assert/strict";
import { open } from "../../../transports/open.ts";
import { assay, startAssay } from "../../test_support.ts";
import { EmulatedAdapter } from "../i2c/adapter.ts";
import { polledDevice } from "../i2c/devices.ts";

async function passes(target, env) {
  const { code, stdout, stderr } = await assay(["run", "mars.device", "--target", target, "--destructive", "--json"], {
    env,
  });
  assert.equal(code, 0, stdout + stderr);
  const others = JSON.parse(stdout).tests.filter(({ verdict }) => verdict !== "pass").map(({ id }) => id.slice(12));
  // Two do not apply to the profile, and two need the seed and the hooks of a device profile.
  assert.deepEqual(others.sort(), [
    "derive/from-seed",
    "registers/sensor",
    "self-test/failure-mode",
    "signatures/public-key",
  ]);
}

for (const listen of ["udp://127.0.0.1:0", "tcp://127.0.0.1:0", "pty:"]) {
  Deno.test(`mars.device passes over ${listen}`, async () => {
    await using simulator = await startAssay(["simulate", "mars.device", "--listen", listen]);
    await passes(simulator.uri);
  });
}

for (const query of ["reply=poll", "reply=long&delay=2"]) {
  Deno.test(`mars.device passes over i2c: with ${query}`, async () => {
    await using stack = new AsyncDisposableStack();
    const simulator = stack.use(await startAssay(["simulate", "mars.device", "--listen", "udp://127.0.0.1:0"]));
    const adapter = stack.use(await EmulatedAdapter.start());
    adapter.attach(0x2e, polledDevice(stack.adopt(await open(simulator.uri), (link) => link.close())));
    await passes(adapter.uri(0x2e, query), adapter.env);
  });
}
