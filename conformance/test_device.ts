/** A suite as tests of `deno test`. */
import { explainResult } from "../reports/render/text.ts";
import type { TestResult } from "../reports/model.ts";
import { assemble } from "../reports/verdict.ts";
import { ReportFolder } from "./cli/report_folder.ts";
import type { Device } from "./engine/device.ts";
import { readKnownFailures } from "./engine/known.ts";
import { overlay, readProfile } from "./engine/profile.ts";
import { inRunningOrder } from "./engine/run.ts";
import { Runner } from "./engine/runner.ts";
import { testId } from "./engine/suite.ts";
import { loadSuite } from "./lookup.ts";
import { assayIdentity } from "./version.ts";

export interface TestDeviceOptions extends Device {
  /** The path of a profile, which the other options override. */
  device?: string;
  /** The path of a known-failures file. A listed test passes while it fails, and fails once it passes. */
  known?: string;
  destructive?: boolean;
  seed?: string;
  /** A folder for the unsigned report. */
  out?: string;
}

/** The link is opened before the first test and kept between them, which the sanitizers would take for a leak. */
const SHARED_LINK = { sanitizeOps: false, sanitizeResources: false };

/**
 * Asks the device who it is, then registers one Deno test for each test of the suite. Those that do not apply are
 * ignored, and an inconclusive one fails.
 *
 * ```ts ignore
 * await testDevice("spinel.ncp", { target: "serial:/dev/ttyUSB0?baud=115200" });
 * ```
 */
export async function testDevice(suiteName: string, options: TestDeviceOptions): Promise<void> {
  const { device, known, destructive, seed, out, ...given } = options;
  const suite = await loadSuite(suiteName);
  const stored = device === undefined ? {} : readProfile(device);
  const knownFailures = known === undefined ? undefined : readKnownFailures(known, [suite]);
  const runner = await Runner.open(suite, overlay(stored, given), { destructive, seed, known: knownFailures });
  if (runner.listening) console.log(`listening on ${runner.listening}`);
  const failure = await runner.identify();
  // Another suite in the same file may need the same port.
  await runner.disconnect();
  const explain = (result: TestResult): string => explainResult(result, runner.summary(false)).join("\n");

  const unvisited = new Set(suite.tests);
  for (const test of inRunningOrder(suite.tests)) {
    const ignore = (runner.obstacle(test)?.verdict ?? "inconclusive") !== "inconclusive";
    if (ignore && unvisited.delete(test)) await runner.runTest(test);
    Deno.test({ name: testId(suite, test), ignore, ...SHARED_LINK }, async (context) => {
      unvisited.delete(test);
      const reported = new Set(runner.incidental().map(({ id }) => id));
      const result = await runner.runTest(test);
      if (unvisited.size === 0) await runner.disconnect();
      if (result.verdict === "skipped" || result.verdict === "not-applicable") {
        await context.step({ name: `${result.verdict}: ${result.message}`, ignore: true, fn: () => {} });
      }
      // Under --filter the last test below may not run, so what is seen in passing is at least shown here.
      for (const passing of runner.incidental()) if (!reported.has(passing.id)) console.warn(explain(passing));
      settle(failure ?? result, explain);
    });
  }
  Deno.test({ name: `${suite.name}/incidental`, ...SHARED_LINK }, async (context) => {
    await runner.disconnect();
    for (const result of runner.incidental()) await context.step(result.id, () => settle(result, explain));
    const { tests } = runner.summary(true);
    if (unvisited.size === 0 && !tests.some(({ verdict }) => ["pass", "warn", "fail"].includes(verdict))) {
      throw new Error("Inconclusive: no test passed.");
    }
  });
  Deno.test.afterAll(async () => {
    const run = runner.summary(unvisited.size === 0);
    await runner.close();
    if (out !== undefined) {
      await new ReportFolder(out).finish(assemble([run], { assay: assayIdentity(), complete: true }));
    }
  });
}

function settle(result: TestResult, explain: (result: TestResult) => string): void {
  const { verdict, known } = result;
  if (known && verdict === "fail") return console.warn(`A known failure: ${known}`);
  if (known && (verdict === "pass" || verdict === "warn")) {
    throw new Error("It no longer fails; take it out of the known failures.");
  }
  if (verdict === "warn") console.warn(explain(result));
  if (verdict !== "fail" && verdict !== "inconclusive") return;
  const error = new Error(`${verdict}: ${result.title}\n${explain(result)}`);
  // Assay's own frames say nothing about the device.
  error.stack = `${error.name}: ${error.message}`;
  throw error;
}
