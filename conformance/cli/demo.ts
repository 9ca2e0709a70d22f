import { join } from "node:path";
import type { Command } from "commander";
import { generateKey, keyToPem, publicKey } from "../../reference/common/crypto/mod.ts";
import { systemRandom } from "../../reference/common/random.ts";
import type { SuiteRun } from "../../reports/model.ts";
import { certification, HEADLINES, tally } from "../../reports/render/text.ts";
import { keySigner } from "../../reports/sign.ts";
import { assemble } from "../../reports/verdict.ts";
import { writeFile } from "../engine/files.ts";
import { suiteNames } from "../lookup.ts";
import { assayIdentity } from "../version.ts";
import { problemsOf } from "./progress.ts";
import { ReportFolder } from "./report_folder.ts";
import { coloured, EXIT, interruption, print, StatusLine } from "./terminal.ts";
import { inThreads } from "./threads.ts";

/** Each thread has its own copy of the code and its own heap, so memory limits their number. */
const MAX_THREADS = 3;

export function define(command: Command): void {
  command.option("--out <dir>", "where the report goes", "assay-demo").option("--seed <seed>").action(demo);
}

async function demo({ out, seed }: { out: string; seed?: string }): Promise<void> {
  const signal = interruption();
  const assay = assayIdentity();
  const runs: SuiteRun[] = [];
  const folder = new ReportFolder(out);
  folder.begin(assemble(runs, { assay, complete: false }));
  const width = Math.max(...suiteNames.map(({ length }) => length));
  const module = new URL("demo_worker.ts", import.meta.url);
  const jobs = Math.min(navigator.hardwareConcurrency, MAX_THREADS);
  const pool = { module, shared: { seed }, jobs, held: 1, ahead: Infinity, signal };
  const status = new StatusLine();
  status.show(`0 of ${suiteNames.length} suites`);
  for await (const run of inThreads<string, SuiteRun>(suiteNames, pool)) {
    runs.push(run);
    status.clear();
    print(...problemsOf(run), `${coloured(run.verdict)} ${run.suite.padEnd(width)}  ${tally(run.tests)}`);
    status.show(`${runs.length} of ${suiteNames.length} suites`);
  }
  status.clear();
  const report = assemble(runs, { assay, complete: runs.length === suiteNames.length });
  // The key is for this one report, so only its public half is kept.
  const key = generateKey("Ed25519", systemRandom);
  const keyFile = join(out, "demo.pub.pem");
  writeFile(keyFile, keyToPem(publicKey(key)));
  const [signed, page] = await folder.finish(report, keySigner(key));
  print(
    "",
    `${HEADLINES[report.verdict]}: ${tally(runs.flatMap(({ tests }) => tests))}. ${certification(report)}`,
    `Read it:   ${page}`,
    `Check it:  assay report verify ${signed} --key ${keyFile}`,
  );
  Deno.exitCode = EXIT[report.verdict];
}
