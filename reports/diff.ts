/** What changed between two reports, such as those of two firmware versions. */
import type { Report, SuiteRun, TestResult, TestVerdict } from "./model.ts";

export interface Change {
  id: string;
  /** The device's name, where a report has several in one suite. */
  device?: string;
  before: TestVerdict | "absent";
  after: TestVerdict | "absent";
  message: string;
}

export interface Difference {
  /** Tests that fail or warn where they did not, or that break a further rule. */
  regressions: Change[];
  /** Tests that had a verdict and now have none, so a regression could hide in them. */
  lost: Change[];
  fixes: Change[];
  other: Change[];
  unchanged: number;
}

const BADNESS: Partial<Record<Change["after"], number>> = { pass: 0, warn: 1, fail: 2 };

export function diffReports(before: Report, after: Report): Difference {
  const difference: Difference = { regressions: [], lost: [], fixes: [], other: [], unchanged: 0 };
  for (const [old, now, device] of pairRuns(before.runs, after.runs)) {
    const [olds, nows] = [old, now].map((run) => new Map(run?.tests.map((test) => [test.id, test])));
    for (const id of new Set([...olds.keys(), ...nows.keys()])) {
      const [was, is] = [olds.get(id), nows.get(id)];
      const kind = kindOf(was, is, now?.verdict === "inconclusive" || !now?.complete);
      if (!kind) difference.unchanged++;
      else {
        const verdicts = { before: was?.verdict ?? "absent", after: is?.verdict ?? "absent" } as const;
        difference[kind].push({ id, ...(device && { device }), ...verdicts, message: is?.message ?? "" });
      }
    }
  }
  return difference;
}

function kindOf(
  was: TestResult | undefined,
  is: TestResult | undefined,
  cutShort: boolean,
): Exclude<keyof Difference, "unchanged"> | undefined {
  const [old, now] = [was, is].map((test) => BADNESS[test?.verdict ?? "absent"]);
  const broken = (test?: TestResult): Set<string> =>
    new Set(test?.findings.filter(({ level }) => level !== "may").map(({ requirement }) => requirement));
  if (now !== undefined && (now > (old ?? 0) || (now > 0 && now === old && !broken(is).isSubsetOf(broken(was))))) {
    return "regressions";
  }
  if (was?.verdict === is?.verdict) return undefined;
  // A rule that was broken in passing has no result once it is kept.
  if (was?.during && !is && !cutShort) return "fixes";
  if (old !== undefined && now === undefined) return "lost";
  return old !== undefined && now !== undefined ? "fixes" : "other";
}

/** Runs of one suite are paired by the device's name, and what is left in order, since a name may hold a version. */
function* pairRuns(
  before: SuiteRun[],
  after: SuiteRun[],
): Generator<[SuiteRun | undefined, SuiteRun | undefined, string?]> {
  for (const suite of new Set([...before, ...after].map(({ suite }) => suite))) {
    const [olds, nows] = [before, after].map((runs) => runs.filter((run) => run.suite === suite));
    const several = olds.length > 1 || nows.length > 1;
    for (const old of [...olds]) {
      const at = nows.findIndex(({ device }) => device.name === old.device.name);
      if (at >= 0) {
        yield [olds.splice(olds.indexOf(old), 1)[0], nows.splice(at, 1)[0], several ? old.device.name : undefined];
      }
    }
    while (olds.length + nows.length > 0) {
      const [old, now] = [olds.shift(), nows.shift()];
      yield [old, now, several ? (now ?? old)!.device.name : undefined];
    }
  }
}
