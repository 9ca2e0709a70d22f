/** Known-failures files: the tests that a device is expected to fail, each with its reason. */
import { z } from "zod";
import type { SuiteRun } from "../../reports/model.ts";
import { isConclusive } from "../../reports/verdict.ts";
import { suggestion } from "./nearest.ts";
import { incidentalId } from "./result.ts";
import { type Suite, testId } from "./suite.ts";
import { conform, errorAt, formatVersion, readToml } from "./toml.ts";

const KNOWN_FAILURES_VERSION = 1;

/** Reasons by test id. */
export type KnownFailures = ReadonlyMap<string, string>;

const schema = z.strictObject({
  version: formatVersion(KNOWN_FAILURES_VERSION),
  failure: z.array(z.strictObject({ test: z.string().trim(), reason: z.string().trim().min(1, "give a reason") }))
    .default([]),
});

/** One file may serve several suites; the entries for `suites` must name real tests. */
export function readKnownFailures(path: string, suites: readonly Suite[]): KnownFailures {
  const { value, source } = readToml(path, "The known-failures file");
  const { failure } = conform(schema, value, source);
  for (const [index, { test }] of failure.entries()) {
    const suite = suites.find(({ name }) => test.startsWith(`${name}/`));
    if (!suite && /^[\w-]+\.\w+\//.test(test)) continue;
    const ids = (suite ? [suite] : suites).flatMap((suite) => [
      ...suite.tests.map((test) => testId(suite, test)),
      ...[...suite.catalogue.keys()].map((id) => incidentalId(suite, id)),
    ]);
    if (ids.includes(test)) continue;
    throw errorAt(source, ["failure", index, "test"], `there is no test ${test}. ${suggestion(test, ids)}`);
  }
  return new Map(failure.map(({ test, reason }) => [test, reason]));
}

export interface Surprises {
  /** Failures that are not listed. */
  failing: string[];
  /** Listed tests that ran and did not fail. */
  mended: string[];
  /** Whether enough ran to a verdict for the two lists to be trusted. */
  conclusive: boolean;
}

export function surprisesIn(runs: readonly SuiteRun[]): Surprises {
  const tests = runs.flatMap((run) => run.tests);
  return {
    failing: tests.filter(({ verdict, known }) => verdict === "fail" && !known).map(({ id }) => id),
    mended: tests.filter(({ verdict, known }) => known && (verdict === "pass" || verdict === "warn")).map(({ id }) =>
      id
    ),
    conclusive: runs.length > 0 && runs.every((run) => run.complete && isConclusive(run.tests)),
  };
}
