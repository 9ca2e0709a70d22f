/** Shows a run as it goes: live on a terminal, and as plain lines in a pipe. */
import type { SuiteRun, TestResult } from "../../reports/model.ts";
import { oneLine } from "../../reports/render/printable.ts";
import { explainResult } from "../../reports/render/text.ts";
import type { Observer } from "../engine/run.ts";
import { DESELECTED } from "../engine/runner.ts";
import { coloured, print, StatusLine } from "./terminal.ts";

/** `all` gives each test a line; `problems` only those that need a look; `none` leaves standard output alone. */
export type Verbosity = "all" | "problems" | "none";

export function progress(verbosity: Verbosity): Required<Observer> {
  const status = new StatusLine();
  const say = (...lines: string[]): void => {
    status.clear();
    if (verbosity !== "none") print(...lines);
  };
  let abandonShown = false;
  return {
    opened({ suite, listening }): void {
      abandonShown = false;
      if (listening) (verbosity === "none" ? console.error : print)(`listening on ${listening}`);
      status.show(`${suite.name}: waiting for the device`);
    },
    identified(runner): void {
      if (!runner.identification || verbosity !== "all") return;
      const { suite, device, edition, contradictions } = runner.summary(false);
      const simulator = device.simulator ? " [simulator]" : "";
      say(...[`${suite} on ${device.name}${simulator}, edition ${edition}`, ...contradictions].map(oneLine));
    },
    starting(test, { suite, results }): void {
      status.show(`[${results.length + 1}/${suite.tests.length}] ${suite.name}/${test.name}`);
    },
    result(result, runner): void {
      const untried = result.message === runner.abandoned?.message;
      if (result.message === DESELECTED || (untried && abandonShown)) return status.clear();
      abandonShown ||= untried;
      if (untried) return say(`${label(result)} the remaining tests: ${oneLine(result.message)}`);
      if (isProblem(result) || verbosity === "all") say(...linesOf(result, () => runner.summary(false)));
    },
  };
}

/** What `progress("problems")` would have shown of a finished run. */
export function problemsOf(run: SuiteRun): string[] {
  return run.tests.filter(isProblem).flatMap((result) => linesOf(result, () => run));
}

function isProblem({ verdict }: TestResult): boolean {
  return ["fail", "warn", "inconclusive"].includes(verdict);
}

function label({ verdict }: TestResult): string {
  return coloured(verdict, (verdict === "not-applicable" ? "n/a" : verdict).padEnd(7));
}

function linesOf(result: TestResult, run: () => SuiteRun): string[] {
  const head = `${label(result)} ${result.id}`;
  if (!isProblem(result)) return [`${head}  ${coloured("", oneLine(result.message || result.title))}`];
  if (result.known && result.verdict === "fail") return [`${head}  known: ${oneLine(result.known)}`];
  return [`${head}  ${result.title}`, ...explainResult(result, run()).map((line) => `        ${line}`)];
}
