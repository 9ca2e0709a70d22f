/** From an attempt to a test's result. */
import { holdsIn } from "../../reference/common/catalogue.ts";
import type { RequirementState, TestFinding, TestResult } from "../../reports/model.ts";
import type { Attempt, Bench } from "./attempt.ts";
import { KEPT } from "./recording.ts";
import type { Stop } from "./stop.ts";
import { type Suite, testId } from "./suite.ts";

export type Heading = Pick<TestResult, "id" | "title" | "covers">;

const MAX_TEXT_CHARACTERS = 2000;

/** The id under which a rule is reported that was broken outside the tests that cover it. */
export function incidentalId(suite: Suite, requirement: string): string {
  return `${suite.name}/incidental/${requirement}`;
}

/** The result of a test that did not run. */
export function notRun(heading: Heading, { verdict, message, why }: Stop): TestResult {
  const nothing = { checked: [], findings: [], notes: [], transcript: [], messages: 0, duration: 0 };
  return { ...heading, verdict, message, ...(why && { cause: why }), ...nothing };
}

/** Judges the attempt by the requirements in `covers` alone. Without a `bench`, no transcript is made. */
export function resultOf(heading: Heading, attempt: Attempt, duration: number, bench?: Bench): TestResult {
  const { rules, recording, secrets, stop } = attempt;
  const found: TestFinding[] = rules.findings.filter(({ requirement }) => heading.covers.includes(requirement));
  const checked = heading.covers.filter((id) => rules.checked.has(id));
  const outcome = outcomeOf(found, checked, stop);
  const transcript = !bench ? [] : recording.transcript(
    bench.suite.annotator({ settings: bench.rig.settings, edition: bench.edition }),
    secrets,
    outcome.verdict === "pass" || outcome.verdict === "not-applicable" ? KEPT.passed : KEPT.other,
    found.flatMap(({ after }) => after ?? []),
  );
  const clean = (text: string): string => secrets.scrub(text).slice(0, MAX_TEXT_CHARACTERS);
  const notes = [...attempt.notes];
  if (stop && stop.message !== outcome.message) notes.push(`The test ended early. ${stop.message}`);
  if (rules.omitted > 0) notes.push(`${rules.omitted} further findings are left out.`);
  if (recording.annotatorError) notes.push(`${UNDECODED} ${recording.annotatorError}`);
  const findings = found.map((finding) =>
    Object.fromEntries(
      Object.entries(finding).filter(([, value]) => value !== undefined)
        .map(([name, value]) => [name, typeof value === "string" && name !== "requirement" ? clean(value) : value]),
    ) as TestFinding
  );
  return {
    ...heading,
    ...outcome,
    message: clean(outcome.message),
    checked,
    findings,
    notes: notes.map(clean),
    transcript,
    messages: recording.count,
    duration: Math.round(duration * 10) / 10,
  };
}

export const UNDECODED = "Assay could not decode a message for the transcript:";

function outcomeOf(
  findings: TestFinding[],
  checked: string[],
  stop: Stop | undefined,
): Pick<TestResult, "verdict" | "message" | "cause"> {
  const [must, should] = ["must", "should"].map((wanted) => findings.find(({ level }) => level === wanted));
  if (must) return { verdict: "fail", message: must.message };
  if (stop && !(should && stop.verdict === "not-applicable")) {
    return { verdict: stop.verdict, message: stop.message, ...(stop.why && { cause: stop.why }) };
  }
  if (should) return { verdict: "warn", message: should.message };
  if (checked.length > 0) return { verdict: "pass", message: "" };
  return { verdict: "inconclusive", message: "The device gave the test nothing to check.", cause: "precondition" };
}

/** The rules for the suite's role in one edition, and any others that it covers or has seen broken. */
export function requirementStates(suite: Suite, edition: string, seen: ReadonlySet<string>): RequirementState[] {
  const covering = Map.groupBy(
    suite.tests.flatMap((test) => test.covers.map((id) => ({ id, test: testId(suite, test) }))),
    ({ id }) => id,
  );
  return [...suite.catalogue.values()].flatMap((requirement): RequirementState[] => {
    const { id, spec, section, level, says, roles, untestable } = requirement;
    const tests = covering.get(id)?.map(({ test }) => test) ?? [];
    const belongs = holdsIn(requirement, edition) && (tests.length > 0 || roles.includes(suite.role));
    if (!belongs && !seen.has(id)) return [];
    const status = tests.length > 0 ? "tested" : untestable ? "untestable" : "open";
    return [{ id, spec, section, level, says, status, ...(status === "untestable" && { reason: untestable }), tests }];
  });
}
