/** Round trips over a pseudo-terminal: through a test's wire, with its deadlines and transcript, and by bare FFI. */
import { openBareLoop, startEcho } from "../../transports/serial/bench_support.ts";
import { Runner } from "./runner.ts";
import type { Suite } from "./suite.ts";
import { safe } from "./test_support.ts";

const TRIPS = 2000;
const MESSAGE = new TextEncoder().encode("ADD 100 200\n");
const group = `${TRIPS} round trips over a pseudo-terminal`;
const ignore = Deno.build.os !== "linux" && Deno.build.os !== "darwin";

Deno.bench({ name: "bare FFI loop", group, baseline: true, ignore }, async (bench) => {
  const echo = await startEcho();
  const loop = openBareLoop(echo.path);
  bench.start();
  loop.roundTrips(MESSAGE, TRIPS);
  bench.end();
  loop.close();
  await echo.stop();
});

const echoing: Suite = { ...safe, identify: () => Promise.resolve({ identity: {}, facts: undefined }) };

Deno.bench({ name: "engine", group, ignore }, async (bench) => {
  const echo = await startEcho();
  const runner = await Runner.open(echoing, { target: echo.uri });
  await runner.identify();
  bench.start();
  const { verdict, message } = await runner.runTest({
    name: "bench/echo",
    title: "echoes",
    covers: ["toy/1/sum"],
    async run({ wire, expect }): Promise<void> {
      wire.framer = ({ length }) => length >= MESSAGE.length ? MESSAGE.length : 0;
      for (let trip = 0; trip < TRIPS; trip++) {
        expect("toy/1/sum", (await wire.request(MESSAGE)).bytes, "echo").toBe(MESSAGE);
      }
    },
  });
  bench.end();
  await runner.close();
  await echo.stop();
  if (verdict !== "pass") throw new Error(message);
});
