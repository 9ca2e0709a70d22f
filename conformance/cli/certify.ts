import { existsSync } from "node:fs";
import type { Command } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import type { Report, SuiteRun } from "../../reports/model.ts";
import { oneLine } from "../../reports/render/printable.ts";
import { summaryOf, tally } from "../../reports/render/text.ts";
import { assemble } from "../../reports/verdict.ts";
import { type Job, type Plan, readPlan } from "../engine/plan.ts";
import { runSuite } from "../engine/run.ts";
import type { Runner } from "../engine/runner.ts";
import { loadSuite } from "../lookup.ts";
import { assayIdentity } from "../version.ts";
import { wholeNumber } from "./options.ts";
import { progress } from "./progress.ts";
import { openReport } from "./report.ts";
import { ReportFolder } from "./report_folder.ts";
import { toJson } from "./run.ts";
import { addSigningOptions, signerFrom, type SigningOptions } from "./signing.ts";
import { coloured, EXIT, interruption, print, printJson } from "./terminal.ts";

interface Options extends SigningOptions {
  out: string;
  jobs: number;
  resume?: boolean;
  rerunInconclusive?: boolean;
  fresh?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command.argument("<plan>")
    .option("--out <dir>", "where the report and its renderings go", "certification")
    .option("--jobs <n>", "how many devices are tested at once", wholeNumber(1, 256), 8)
    .option("--resume", "go on from the incomplete report in --out, which is also the default where there is one")
    .option("--rerun-inconclusive", "run again what was inconclusive in that report, and keep every attempt")
    .option("--fresh", "discard that report and begin again")
    .option("--json", "print the result as JSON");
  addSigningOptions(command).action(certify);
}

async function certify(path: string, options: Options): Promise<void> {
  const plan = await readPlan(path, loadSuite);
  const signer = await signerFrom(options);
  const folder = new ReportFolder(options.out, ["html", "junit", "pdf", "markdown", "csv"]);
  const earlier = earlierReport(folder.signedFile, plan, options);
  const say = options.json ? console.error : print;
  const runs = new Map<Job, () => SuiteRun>();
  for (const job of plan.jobs) {
    const run = earlier?.runs.find(({ suite, device }) => suite === job.suite.name && device.name === job.profile.name);
    if (run) runs.set(job, () => run);
  }
  if (earlier) say(`Going on from ${folder.signedFile}: ${tally(earlier.runs.flatMap(({ tests }) => tests))}.`);
  const reportSoFar = (complete: boolean): Report =>
    assemble(plan.jobs.flatMap((job) => runs.get(job)?.() ?? []), {
      assay: assayIdentity(),
      complete,
      lab: plan.lab,
      plan: { digest: plan.digest },
    });

  const failed = new AbortController();
  const signal = AbortSignal.any([interruption(), failed.signal]);
  let begun = false;
  const runJob = async (job: Job): Promise<void> => {
    const { suite, profile, destructive, features, described } = job;
    const before = runs.get(job)?.();
    const again = options.rerunInconclusive && before?.tests.some(({ verdict }) => verdict === "inconclusive");
    if (signal.aborted || (before?.complete && !again)) return;
    const withProduct = (run: SuiteRun): SuiteRun => ({ ...run, device: { ...run.device, ...described } });
    const shown = progress(options.json ? "none" : "problems");
    const resumption = before && { run: before, rerunInconclusive: options.rerunInconclusive };
    const run = await runSuite(suite, profile, { destructive, features, signal, resumption }, {
      ...shown,
      result(result, runner: Runner): void {
        runs.set(job, () => withProduct(runner.summary(false)));
        if (begun) folder.update(() => reportSoFar(false));
        else folder.begin(reportSoFar(false));
        begun = true;
        shown.result(result, runner);
      },
    });
    runs.set(job, () => withProduct(run));
    if (run.complete) say(`${coloured(run.verdict)} ${oneLine(profile.name)}, ${suite.name}: ${tally(run.tests)}`);
  };
  const waiting = [...Map.groupBy(plan.jobs, ({ profile }) => profile.name).values()];
  await Promise.all(Array.from({ length: options.jobs }, async () => {
    for (let jobs; (jobs = waiting.shift());) {
      for (const job of jobs) await runJob(job).catch((error) => failed.abort(error));
    }
  }));

  if (failed.signal.aborted && !begun) throw failed.signal.reason;
  const report = reportSoFar(!signal.aborted);
  // A lab's signature goes only on a plan that has run to its end.
  const written = await folder.finish(report, report.complete ? signer : undefined);
  if (failed.signal.aborted) throw failed.signal.reason;
  if (options.json) printJson(toJson(report));
  else {print(
      "",
      ...summaryOf(report),
      `Wrote ${written.join(", ")}${signer && report.complete ? "" : " (not signed)"}.`,
    );}
  if (!report.complete) say("The plan was interrupted. The same command goes on from here.");
  Deno.exitCode = EXIT[report.verdict];
}

function earlierReport(path: string, plan: Plan, { resume, rerunInconclusive, fresh }: Options): Report | undefined {
  if (fresh) return undefined;
  if (!existsSync(path)) {
    if (resume || rerunInconclusive) throw new InputError(`There is no ${path} to go on from; check --out.`);
    return undefined;
  }
  const { report } = openReport(path);
  const why = report.plan?.digest !== plan.digest
    ? "is of another plan, or of other firmware"
    : report.assay.suiteDigest !== assayIdentity().suiteDigest
    ? "was made by another release of Assay"
    : report.complete && !rerunInconclusive && "is complete (--rerun-inconclusive would add to it)";
  if (why) throw new InputError(`${path} ${why}. Choose another --out, or discard it with --fresh.`);
  return report;
}
