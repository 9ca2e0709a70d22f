/** Shares the files of `assay verify` among threads. */
import { Worker } from "node:worker_threads";
import type { Batch, Work } from "./verify_file.ts";

/** Left alone, each thread's space for new objects grows to 64 MB in a long run, and judges no faster for it. */
const resourceLimits = { maxYoungGenerationSizeMb: 12 };
const BATCHES_PER_THREAD = 8;

/** Batches come back in order, and only a few are under way, so memory stays flat however slow the reader is. */
export async function* inThreads(batches: AsyncIterable<string[]>, work: Work, jobs: number): AsyncGenerator<Batch> {
  const threads = Array.from({ length: jobs }, () => {
    const worker = new Worker(new URL("verify_worker.ts", import.meta.url), { workerData: work, resourceLimits });
    const waiting: PromiseWithResolvers<Batch>[] = [];
    worker.on("message", (batch: Batch) => waiting.shift()!.resolve(batch));
    // The command ends on an escaped error, as inconclusive.
    worker.on("error", (error) => reportError(error));
    return { worker, waiting };
  });
  const underWay: Promise<Batch>[] = [];
  try {
    for await (const files of batches) {
      if (underWay.length === BATCHES_PER_THREAD * jobs) yield await underWay.shift()!;
      const { worker, waiting } = threads.reduce((a, b) => b.waiting.length < a.waiting.length ? b : a);
      waiting.push(Promise.withResolvers());
      underWay.push(waiting.at(-1)!.promise);
      worker.postMessage(files);
    }
    for (const batch of underWay) yield await batch;
  } finally {
    for (const { worker } of threads) worker.terminate();
  }
}
