/** Judges files and folders for `assay verify`: a few in this thread, and many on every core. */
import { InputError } from "../../reference/common/errors.ts";
import { type GivenOptions, toArtefactOptions } from "./given_options.ts";
import { complain, EXIT, StatusLine, write } from "./terminal.ts";
import { type Batch, type Counts, verifyBatch, type Work } from "./verify_file.ts";
import { walk } from "./walk.ts";

/** Fewer files are done sooner than threads would start. */
const THREADS_FROM = 2000;
const BATCH_FILES = 50;
const BATCHES_PER_THREAD = 8;

export async function verifyFiles(paths: string[], given: GivenOptions): Promise<void> {
  const work = { options: toArtefactOptions(given), json: given.json === true };
  const status = new StatusLine();
  // Only the progress line needs the whole count.
  const total = await count(paths, status.live ? Infinity : THREADS_FROM);
  if (total === 0) throw new InputError(`There is no file in ${paths.join(", ")}.`);
  const jobs = Number(given.jobs ?? navigator.hardwareConcurrency);
  const batches = total < THREADS_FROM || paths.includes("-") ? inTurn(paths, work) : onThreads(paths, work, jobs);
  const counts: Counts = { fail: 0, usage: 0, inconclusive: 0, pass: 0 };
  let done = 0;
  for await (const batch of batches) {
    status.clear();
    write(batch.output);
    batch.errors.forEach(complain);
    for (const name of Object.keys(counts) as (keyof Counts)[]) {
      [counts[name], done] = [counts[name] + batch.counts[name], done + batch.counts[name]];
    }
    if (total > 1) status.show(`${done} of ${total} files`);
  }
  status.clear();
  const { pass, fail, inconclusive, usage } = counts;
  if (total > 1) console.error(`${pass} pass, ${fail} fail, ${inconclusive} inconclusive, ${usage} not read`);
  Deno.exitCode = EXIT[fail ? "fail" : usage ? "usage" : inconclusive ? "inconclusive" : "pass"];
}

async function count(paths: readonly string[], enough: number): Promise<number> {
  let total = 0;
  for await (const files of walk(paths, BATCH_FILES)) if ((total += files.length) >= enough) break;
  return total;
}

async function* inTurn(paths: readonly string[], work: Work): AsyncGenerator<Batch> {
  for await (const files of walk(paths, 1)) yield await verifyBatch(files, work);
}

async function* onThreads(paths: readonly string[], shared: Work, jobs: number): AsyncGenerator<Batch> {
  const module = new URL("verify_worker.ts", import.meta.url);
  const pool = { module, shared, jobs, held: BATCHES_PER_THREAD, ahead: BATCHES_PER_THREAD * jobs };
  yield* (await import("./threads.ts")).inThreads<string[], Batch>(walk(paths, BATCH_FILES), pool);
}
