import { join } from "node:path";
import type { Command } from "commander";
import { generateKey, keyToPem, publicKey } from "../../reference/common/crypto/mod.ts";
import { systemRandom } from "../../reference/common/random.ts";
import type { SuiteRun } from "../../reports/model.ts";
import { certification, HEADLINES, tally } from "../../reports/render/text.ts";
import { keySigner } from "../../reports/sign.ts";
import { assemble } from "../../reports/verdict.ts";
import { writeFile } from "../engine/files.ts";
import { runSuite } from "../engine/run.ts";
import { loadSuite, suiteNames } from "../lookup.ts";
import { assayIdentity } from "../version.ts";
import { progress } from "./progress.ts";
import { ReportFolder } from "./report_folder.ts";
import { coloured, EXIT, interruption, print } from "./terminal.ts";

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
  for (const name of suiteNames) {
    if (signal.aborted) break;
    const options = { seed, signal, destructive: true };
    const run = await runSuite(await loadSuite(name), { target: "sim:" }, options, progress("problems"));
    runs.push(run);
    print(`${coloured(run.verdict)} ${name.padEnd(width)}  ${tally(run.tests)}`);
  }
  const report = assemble(runs, { assay, complete: !signal.aborted });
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
