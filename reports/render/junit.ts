import type { Report, SuiteRun, TestResult } from "../model.ts";
import { countVerdicts } from "../verdict.ts";
import { printable } from "./printable.ts";
import { agentLine, certification, explainResult } from "./text.ts";

function escaped(text: string): string {
  return printable(text).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function element(name: string, attributes: Record<string, string | number | boolean>, content: string = ""): string {
  const listed = Object.entries(attributes).map(([key, value]) => ` ${key}="${escaped(String(value))}"`).join("");
  return content === "" ? `<${name}${listed}/>\n` : `<${name}${listed}>${content}</${name}>\n`;
}

function totals(tests: TestResult[]): Record<string, string | number> {
  const counts = countVerdicts(tests);
  return {
    tests: tests.length,
    failures: counts.fail,
    errors: counts.inconclusive,
    skipped: counts.skipped + counts["not-applicable"],
    time: (tests.reduce((sum, { duration }) => sum + duration, 0) / 1000).toFixed(3),
  };
}

/** An inconclusive test is an error, and a warning is a pass with output. */
export function toJunit(report: Report): string {
  const runs = report.runs.map((run) => ({ ...run, tests: [...run.tests, ...unfinished(run, report)] }));
  const suites = runs.map((run) => suiteOf(run, report)).join("");
  const root = element("testsuites", { name: "Assay", ...totals(runs.flatMap(({ tests }) => tests)) }, `\n${suites}`);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}`;
}

/** A run that is inconclusive with no test to show for it must not look green. */
function unfinished(run: SuiteRun, report: Report): TestResult[] {
  const cutShort = !run.complete || (!report.complete && run === report.runs.at(-1));
  const unexplained = run.verdict === "inconclusive" && !run.tests.some(({ verdict }) => verdict === "inconclusive");
  if (!cutShort && !unexplained) return [];
  const message = cutShort ? "The run is incomplete." : "No test passed.";
  const nothing = { covers: [], checked: [], findings: [], notes: [], transcript: [], messages: 0, duration: 0 };
  return [{ id: `${run.suite}/run`, title: "runs to a verdict", verdict: "inconclusive", message, ...nothing }];
}

function suiteOf(run: SuiteRun, report: Report): string {
  const { suite, device: { name: device, simulator }, edition, seed } = run;
  const facts = { device, simulator, edition, seed, certification: certification(report), agent: agentLine(report) };
  const properties = Object.entries(facts).flatMap(([name, value]) =>
    value === undefined ? [] : element("property", { name, value })
  );
  const attributes = {
    name: simulator ? `${suite} (simulator)` : suite,
    timestamp: run.started.slice(0, 19),
    ...totals(run.tests),
  };
  const cases = run.tests.map((test) => caseOf(test, run)).join("");
  return element("testsuite", attributes, `\n${element("properties", {}, `\n${properties.join("")}`)}${cases}`);
}

function caseOf(test: TestResult, run: SuiteRun): string {
  const { id, verdict, message, duration } = test;
  const details = (): string => escaped(explainResult(test, run).join("\n"));
  const content = verdict === "pass"
    ? ""
    : verdict === "warn"
    ? element("system-out", {}, details())
    : verdict === "fail" || verdict === "inconclusive"
    ? element(verdict === "fail" ? "failure" : "error", { message, type: verdict }, details())
    : element("skipped", { message: `${verdict}: ${message}` });
  return element("testcase", { classname: run.suite, name: id, time: (duration / 1000).toFixed(3) }, content);
}
