/** Round trips over a pseudo-terminal: through a test's wire, with its deadlines and transcript, and by bare FFI. */
import { openBareLoop, startEcho } from "../../transports/serial/bench_support.ts";
import { inTurns } from "../bench_support.ts";
import { runSuite } from "./run.ts";
import type { Suite } from "./suite.ts";
import { safe } from "./test_support.ts";

const TRIPS = 4000;
const MESSAGE = new TextEncoder().encode("ADD 100 200\n");

const echoing: Suite = {
  ...safe,
  identify: () => Promise.resolve({ identity: {}, facts: undefined }),
  tests: [{
    name: "bench/echo",
    title: "echoes",
    covers: ["toy/1/sum"],
    async run({ wire, expect }): Promise<void> {
      wire.framer = ({ length }) => length >= MESSAGE.length ? MESSAGE.length : 0;
      for (let trip = 0; trip < TRIPS; trip++) {
        expect("toy/1/sum", (await wire.request(MESSAGE)).bytes, "echo").toBe(MESSAGE);
      }
    },
  }],
};

const echo = await startEcho();
const [bare, engine] = await inTurns(15, () => {
  const loop = openBareLoop(echo.path);
  loop.roundTrips(MESSAGE, TRIPS);
  loop.close();
}, async () => {
  const { verdict, tests } = await runSuite(echoing, { target: echo.uri });
  if (verdict !== "pass") throw new Error(tests[0].message);
});
await echo.stop();
const rate = (ms: number): string => (1000 * TRIPS / ms).toFixed(0);
console.log(
  `round trips a second over a pseudo-terminal: engine ${rate(engine)}, bare FFI ${rate(bare)}: ${
    (bare / engine).toFixed(2)
  }`,
);
