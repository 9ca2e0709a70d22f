import { setImmediate } from "node:timers/promises";
import type { SuiteRun, TestResult } from "../../reports/model.ts";
import type { Profile } from "./profile.ts";
import { Runner, type RunOptions } from "./runner.ts";
import type { Suite, Test } from "./suite.ts";

/** How a run is followed as it goes. */
export interface Observer {
  /** Before the first exchange, once any listener is up. */
  opened?(runner: Runner): void;
  identified?(runner: Runner): void;
  starting?(test: Test, runner: Runner): void;
  result?(result: TestResult, runner: Runner): void;
}

/** A destructive test may leave the device unfit for any other, so those come last. */
export function inRunningOrder(tests: readonly Test[]): Test[] {
  return tests.toSorted((a, b) => Number(a.destructive ?? false) - Number(b.destructive ?? false));
}

/** Runs a suite to its end, or until `options.signal` aborts; the run is then marked incomplete. */
export async function runSuite(
  suite: Suite,
  profile: Profile,
  options: RunOptions = {},
  observer: Observer = {},
): Promise<SuiteRun> {
  const runner = await Runner.open(suite, profile, options);
  try {
    observer.opened?.(runner);
    const failure = await runner.identify();
    observer.identified?.(runner);
    if (failure) observer.result?.(failure, runner);
    for (const test of inRunningOrder(suite.tests)) {
      // A simulation never waits on the event loop, so signals and other work get their turn here.
      if (options.signal) await setImmediate();
      if (options.signal?.aborted) return runner.summary(false);
      if (runner.isSettled(test)) continue;
      observer.starting?.(test, runner);
      const result = await runner.runTest(test);
      observer.result?.(result, runner);
    }
    for (const result of runner.incidental()) observer.result?.(result, runner);
    return runner.summary(!options.signal?.aborted);
  } finally {
    await runner.close();
  }
}
