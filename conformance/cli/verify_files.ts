/** Judges files and folders for `assay verify`: a few in this thread, and many on every core. */
import { InputError } from "../../reference/common/errors.ts";
import type { ArtefactOptions } from "../artefacts.ts";
import { fileError, isFolder } from "../engine/files.ts";
import { type GivenOptions, toArtefactOptions } from "./given_options.ts";
import { complain, EXIT, StatusLine, write } from "./terminal.ts";
import { type Batch, type Counts, verifyBatch } from "./verify_file.ts";

/** Fewer files are done sooner than threads would start. */
const THREADS_FROM = 2000;
const BATCH_FILES = 250;

export async function verifyFiles(paths: string[], given: GivenOptions): Promise<void> {
  const options = toArtefactOptions(given);
  const files = paths.flatMap(filesAt);
  if (files.length === 0) throw new InputError(`There is no file in ${paths.join(", ")}.`);
  const counts: Counts = { fail: 0, usage: 0, inconclusive: 0, pass: 0 };
  const status = files.length > 1 ? new StatusLine() : undefined;
  let done = 0;
  const jobs = Number(given.jobs ?? navigator.hardwareConcurrency);
  const judging = files.length < THREADS_FROM || jobs === 1 || files.includes("-") ? inTurn : inThreads;
  for await (const batch of judging(files, options, given.json === true, jobs)) {
    status?.clear();
    write(batch.output);
    batch.errors.forEach(complain);
    for (const name of Object.keys(counts) as (keyof Counts)[]) {
      [counts[name], done] = [counts[name] + batch.counts[name], done + batch.counts[name]];
    }
    status?.show(`${done} of ${files.length} files`);
  }
  status?.clear();
  const { pass, fail, inconclusive, usage } = counts;
  if (files.length > 1) console.error(`${pass} pass, ${fail} fail, ${inconclusive} inconclusive, ${usage} not read`);
  Deno.exitCode = EXIT[fail ? "fail" : usage ? "usage" : inconclusive ? "inconclusive" : "pass"];
}

async function* inTurn(files: string[], options: ArtefactOptions, json: boolean): AsyncGenerator<Batch> {
  const size = files.length < THREADS_FROM ? 1 : BATCH_FILES;
  for (let at = 0; at < files.length; at += size) yield await verifyBatch(files.slice(at, at + size), options, json);
}

/** Batches come back in order, and only a few are under way, so memory stays flat however slow the reader is. */
async function* inThreads(
  files: string[],
  options: ArtefactOptions,
  json: boolean,
  jobs: number,
): AsyncGenerator<Batch> {
  const waiting = new Map<number, PromiseWithResolvers<Batch>>();
  const threads = Array.from({ length: jobs }, () => {
    const thread = { worker: new Worker(new URL("verify_worker.ts", import.meta.url), { type: "module" }), load: 0 };
    thread.worker.onmessage = ({ data }) => (thread.load--, waiting.get(data.at)!.resolve(data.batch));
    thread.worker.postMessage({ options, json });
    return thread;
  });
  try {
    for (let [next, sent] = [0, 0]; next < files.length; next += BATCH_FILES) {
      for (; sent < files.length && waiting.size < 4 * jobs; sent += BATCH_FILES) {
        const idlest = threads.reduce((a, b) => b.load < a.load ? b : a);
        idlest.load++;
        waiting.set(sent, Promise.withResolvers());
        idlest.worker.postMessage({ at: sent, files: files.slice(sent, sent + BATCH_FILES) });
      }
      yield await waiting.get(next)!.promise;
      waiting.delete(next);
    }
  } finally {
    for (const { worker } of threads) worker.terminate();
  }
}

/** A folder gives the files beneath it in order of name, without the hidden ones. */
function filesAt(path: string): string[] {
  if (path === "-" || !isFolder(path)) return [path];
  const [files, folders]: string[][] = [[], []];
  try {
    for (const { name, isDirectory } of Deno.readDirSync(path)) {
      if (!name.startsWith(".")) (isDirectory ? folders : files).push(`${path.replace(/\/$/, "")}/${name}`);
    }
  } catch (error) {
    throw fileError(error, path, "The folder");
  }
  return files.sort().concat(folders.sort().flatMap(filesAt));
}
