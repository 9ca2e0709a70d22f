/** From the results of tests to the verdicts of requirements, runs and reports. */
import {
  type Report,
  REPORT_VERSION,
  type RequirementState,
  type RunVerdict,
  type SuiteRun,
  TEST_VERDICTS,
  type TestResult,
  type TestVerdict,
} from "./model.ts";

export function runVerdict(tests: readonly TestResult[], complete: boolean): RunVerdict {
  if (tests.some(({ verdict }) => verdict === "fail")) return "fail";
  return complete && isConclusive(tests) ? "pass" : "inconclusive";
}

/** Whether something passed, and nothing but an unmet precondition kept a test from its verdict. */
export function isConclusive(tests: readonly TestResult[]): boolean {
  return tests.some(({ verdict, checked }) => (verdict === "pass" || verdict === "warn") && checked.length > 0) &&
    !tests.some(({ verdict, cause }) => verdict === "inconclusive" && cause !== "precondition");
}

export function countVerdicts(tests: readonly TestResult[]): Record<TestVerdict, number> {
  const counts = Object.fromEntries(TEST_VERDICTS.map((verdict) => [verdict, 0])) as Record<TestVerdict, number>;
  for (const { verdict } of tests) counts[verdict]++;
  return counts;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** Each reason for which the run is no ground for a certificate. */
function whyNotCertified(run: SuiteRun): string[] {
  const musts = new Set(run.requirements.filter(({ level }) => level === "must").map(({ id }) => id));
  const ofMusts = countVerdicts(run.tests.filter(({ covers }) => covers.some((id) => musts.has(id))));
  const { fail } = countVerdicts(run.tests);
  const reasons = [
    run.device.simulator && "the device is a simulator",
    !run.complete && "the run is incomplete",
    fail > 0 && `${plural(fail, "test")} failed`,
    ofMusts.skipped > 0 && `${plural(ofMusts.skipped, "test")} of a must did not run`,
    ofMusts.inconclusive > 0 && `${plural(ofMusts.inconclusive, "test")} of a must ended inconclusive`,
    run.contradictions.length > 0 && "the device contradicts what is claimed for it",
  ].filter((reason) => reason !== false);
  return reasons.length === 0 && run.verdict !== "pass" ? ["the run is inconclusive"] : reasons;
}

/** `complete` is false where more runs were meant to follow. */
export function assemble(
  runs: SuiteRun[],
  rest: Pick<Report, "assay" | "complete" | "lab" | "agent" | "plan">,
): Report {
  const complete = rest.complete && runs.every((run) => run.complete);
  const verdicts = runs.map(({ verdict }) => verdict);
  const passed = complete && runs.length > 0 && !verdicts.includes("inconclusive");
  const verdict = verdicts.includes("fail") ? "fail" : passed ? "pass" : "inconclusive";
  const suitesByReason = Map.groupBy(
    runs.flatMap((run) => whyNotCertified(run).map((reason) => ({ reason, suite: run.suite }))),
    ({ reason }) => reason,
  );
  const whyNot = [...suitesByReason].map(([reason, where]) =>
    where.length === runs.length ? reason : `${reason} (${where.map(({ suite }) => suite).join(", ")})`
  );
  if (whyNot.length === 0 && verdict !== "pass") whyNot.push("the run is incomplete");
  const times = runs.flatMap(({ started, finished }) => [started, finished]).sort();
  const now = new Date().toISOString();
  return {
    version: REPORT_VERSION,
    ...rest,
    started: times[0] ?? now,
    finished: times.at(-1) ?? now,
    complete,
    verdict,
    certifies: whyNot.length === 0,
    whyNot,
    runs,
  };
}

/** A requirement is `not-exercised` when its tests ran, but this device never gave them occasion to check it. */
export type RequirementVerdict = TestVerdict | "not-exercised" | "untestable" | "open";

export interface RequirementResult extends RequirementState {
  verdict: RequirementVerdict;
}

export function requirementResults(run: SuiteRun): RequirementResult[] {
  const byRequirement = Map.groupBy(
    run.tests.flatMap((test) => test.covers.map((id) => ({ id, test }))),
    ({ id }) => id,
  );
  return run.requirements.map((state) => ({
    ...state,
    verdict: requirementVerdict(state, byRequirement.get(state.id)?.map(({ test }) => test) ?? []),
  }));
}

function requirementVerdict({ id, level, status }: RequirementState, tests: TestResult[]): RequirementVerdict {
  if (tests.some(({ findings }) => findings.some(({ requirement }) => requirement === id))) {
    return level === "must" ? "fail" : level === "should" ? "warn" : "not-applicable";
  }
  if (status !== "tested") return status;
  const any = (wanted: TestVerdict): boolean => tests.some(({ verdict }) => verdict === wanted);
  if (tests.length === 0 || any("inconclusive")) return "inconclusive";
  if (any("skipped")) return "skipped";
  const judged = tests.filter(({ verdict }) => verdict !== "not-applicable");
  if (judged.length === 0) return "not-applicable";
  return judged.some(({ checked }) => checked.includes(id)) ? "pass" : "not-exercised";
}
