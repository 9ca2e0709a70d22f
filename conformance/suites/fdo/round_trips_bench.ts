/**
 * The whole million of 5.5.1, which the self-test cuts short: `deno run -A round_trips_bench.ts owner|device [fault]`.
 * With `fault`, the reference ignores the limit.
 */
import process from "node:process";
import { MAX_ROUND_TRIPS } from "../../../reference/fdo/run.ts";
import type { Suite } from "../../engine/mod.ts";
import { runSuite } from "../../engine/run.ts";
import { simulate as simulateDevice } from "./device/simulator.ts";
import { suite as device } from "./device/suite.ts";
import { simulate as simulateOwner } from "./owner/simulator.ts";
import { suite as owner } from "./owner/suite.ts";
import type { FdoSimulatorOptions } from "./common/shape.ts";

const given = (word: string): boolean => Deno.args.includes(word);

// `deno bench` loads this file too, and is not to wait for it.
if (import.meta.main) {
  const [whole, simulate] = given("device") ? [device, simulateDevice] : [owner, simulateOwner];
  const suite: Suite = {
    ...whole,
    tests: whole.tests.filter(({ name }) => name === "service-info/round-trips"),
    simulate: (options) => simulate(options as FdoSimulatorOptions, MAX_ROUND_TRIPS),
  };
  const target = given("fault") ? "sim:?fault=fdo/5.5.1/round-trips" : "sim:";
  const { tests: [{ verdict, message, notes, messages, duration, transcript }] } = await runSuite(suite, { target });
  console.log(`${suite.name} ${target}: ${verdict}. ${[message, ...notes].join(" ").trim()}`);
  const megabytes = Math.round(process.resourceUsage().maxRSS / 1024);
  console.log(
    `${messages} messages, ${transcript.length} kept, ${Math.round(duration / 1000)} s, ${megabytes} MB at most`,
  );
}
