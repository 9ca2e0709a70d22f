/** A suite's proof of itself: the clean reference passes, every fault is caught, and every test catches a fault. */
import type { TestResult } from "../../reports/model.ts";
import type { Fault } from "./faults.ts";
import { UNDECODED } from "./result.ts";
import { runSuite } from "./run.ts";
import { describeSettings } from "./settings.ts";
import { chooseSimulator, simulatorForms } from "./simulation.ts";
import { type Suite, testId } from "./suite.ts";

export interface SuiteProof {
  name: string;
  clean: boolean;
  tests: number;
  faults: number;
  caught: number;
  testsWithoutFault: string[];
  /** All that is wrong, a sentence each. Empty exactly when the self-test passes. */
  problems: string[];
}

const SEED = "selftest";

export async function selftestSuite(suite: Suite, seed: string = SEED): Promise<SuiteProof> {
  const problems = definitionProblems(suite);
  const results: TestResult[] = [];
  const unclean = await cleanProblems(suite, seed, results);
  problems.push(...unclean);

  const catchers = new Set<string>();
  let caught = 0;
  for (const fault of suite.faults) {
    const tests = await runWithFault(suite, fault, seed);
    const catching = tests.filter(({ findings, during }) =>
      !during && findings.some(({ requirement, level }) => requirement === fault.requirement && level !== "may")
    );
    results.push(...tests);
    catching.forEach(({ id }) => catchers.add(id));
    if (catching.length > 0) caught++;
    else {problems.push(
        `The fault ${fault.id} is not caught: ${tests.map(summarise).join("; ") || "no test covers it"}`,
      );}
    const crashed = tests.find(({ cause }) => cause === "assay");
    if (crashed && catching.length > 0) problems.push(`With the fault ${fault.id}, ${summarise(crashed)}`);
  }

  const testsWithoutFault = suite.tests.map((test) => testId(suite, test)).filter((id) => !catchers.has(id));
  problems.push(...testsWithoutFault.map((id) => `${id} catches no fault.`), ...coverProblems(suite, results));
  const counts = { tests: suite.tests.length, faults: suite.faults.length, caught };
  return { name: suite.name, clean: unclean.length === 0, ...counts, testsWithoutFault, problems };
}

function summarise({ id, verdict, message }: TestResult): string {
  return `${id} gave ${verdict}${message && ` (${message})`}`;
}

async function cleanProblems(suite: Suite, seed: string, results: TestResult[]): Promise<string[]> {
  const problems: string[] = [];
  for (const { variant, edition } of simulatorForms(suite)) {
    const target = `sim:?${new URLSearchParams({ variant, edition })}`.replaceAll("+", "%20");
    let named = false;
    const run = await runSuite(suite, { target }, { seed, destructive: true }, {
      result: (_, runner) => named = runner.named,
    });
    results.push(...run.tests);
    const wrong = run.tests.filter(({ verdict }) => verdict !== "pass" && verdict !== "not-applicable")
      .filter(({ message }) => !message.startsWith("Not tried"));
    const found = [
      ...wrong.map(summarise),
      ...run.contradictions,
      ...run.tests.flatMap(({ id, notes }) =>
        notes.filter((note) => note.startsWith(UNDECODED)).map((note) => `${id}: ${note}`)
      ),
      ...run.edition === edition ? [] : [`it is taken for the edition ${run.edition}`],
      ...run.verdict === "pass" || wrong.length > 0 ? [] : [`the run is ${run.verdict}`],
      ...named || suite.anonymous || wrong.length > 0 ? [] : ["the simulator does not name itself"],
    ];
    problems.push(...found.map((problem) => `Against ${target}, ${problem}`));
  }
  const passed = new Set(results.filter(({ verdict }) => verdict === "pass").map(({ id }) => id));
  if (problems.length > 0) return problems;
  return suite.tests.map((test) => testId(suite, test)).filter((id) => !passed.has(id))
    .map((id) => `${id} applies to no variant of the reference.`);
}

/** Runs the tests that cover the fault's requirement. Each gets its own device, so none hides the fault from the next. */
async function runWithFault(suite: Suite, fault: Fault, seed: string): Promise<TestResult[]> {
  const results: TestResult[] = [];
  const { edition } = chooseSimulator(suite, { fault: fault.id });
  const profile = { target: `sim:?fault=${encodeURIComponent(fault.id)}`, edition };
  for (const test of suite.tests.filter(({ covers }) => covers.includes(fault.requirement))) {
    const run = await runSuite({ ...suite, tests: [test] }, profile, { seed, destructive: true, transcripts: false });
    results.push(...run.tests);
  }
  return results;
}

function coverProblems(suite: Suite, results: TestResult[]): string[] {
  const checked = new Set(results.flatMap(({ id, checked }) => checked.map((requirement) => `${id} ${requirement}`)));
  const faulted = new Set(suite.faults.map(({ requirement }) => requirement));
  const covered = new Set(suite.tests.flatMap(({ covers }) => covers));
  return [
    ...suite.tests.flatMap((test) =>
      test.covers.filter((id) => !checked.has(`${testId(suite, test)} ${id}`))
        .map((id) => `${testId(suite, test)} covers ${id} and never checks it.`)
    ),
    ...[...covered].filter((id) => !faulted.has(id) && suite.catalogue.get(id)?.level !== "may")
      .map((id) => `${id} is covered, and no fault breaks it.`),
    ...[...covered].filter((id) => suite.catalogue.get(id)?.untestable)
      .map((id) => `${id} is covered, and marked untestable.`),
  ];
}

function definitionProblems(suite: Suite): string[] {
  const repeated = (names: string[]): string[] => names.filter((name, index) => names.indexOf(name) !== index);
  return [
    ...repeated(suite.tests.map(({ name }) => name)).map((name) => `Two tests are named ${name}.`),
    ...repeated(suite.faults.map(({ id }) => id)).map((id) => `Two faults have the id ${id}.`),
    ...describeSettings(suite).filter(({ description }) => !description).map(({ name }) =>
      `${name} has no description.`
    ),
    ...suite.settings.safeParse({}).success ? [] : ["A setting has no default and is not optional."],
  ];
}
