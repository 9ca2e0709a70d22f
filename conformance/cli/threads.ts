/** Shares a command's work among threads. */
import { parentPort, Worker, workerData } from "node:worker_threads";

export interface Pool {
  /** A module that calls `answerInThread`. */
  module: URL;
  /** What every thread is given at its start. */
  shared: unknown;
  jobs: number;
  /** Tasks that a thread holds at once. More than one saves short tasks the wait for the next. */
  held: number;
  /** Tasks that may be begun, in all, before the oldest result has been taken. */
  ahead: number;
  /** Ends the results early. */
  signal?: AbortSignal;
}

/** Left alone, each thread's space for new objects grows to 64 MB in a long run, and works no faster for it. */
const resourceLimits = { maxYoungGenerationSizeMb: 12 };

/** Results come in the order of their tasks, and only a few are under way, however slow the reader is. */
export async function* inThreads<Task, Result>(
  tasks: AsyncIterable<Task> | Iterable<Task>,
  { module, shared, jobs, held, ahead, signal }: Pool,
): AsyncGenerator<Result> {
  type Slot = { result?: Result };
  let wake = (): void => {};
  const change = (): Promise<void> => new Promise((resolve) => wake = resolve);
  signal?.addEventListener("abort", () => wake());
  const threads = Array.from({ length: jobs }, () => {
    const worker = new Worker(module, { workerData: shared, resourceLimits });
    const waiting: Slot[] = [];
    worker.on("message", (result: Result) => {
      waiting.shift()!.result = result;
      wake();
    });
    // The command ends on an escaped error, as inconclusive.
    worker.on("error", (error) => reportError(error));
    return { worker, waiting };
  });
  const idlest = (): (typeof threads)[number] => threads.reduce((a, b) => b.waiting.length < a.waiting.length ? b : a);
  const underWay: Slot[] = [];

  async function* resultsUntil(done: () => boolean): AsyncGenerator<Result> {
    while (!done() && !signal?.aborted) {
      if ("result" in underWay[0]) yield underWay.shift()!.result!;
      else await change();
    }
  }

  try {
    for await (const task of tasks) {
      yield* resultsUntil(() => underWay.length < ahead && idlest().waiting.length < held);
      if (signal?.aborted) return;
      const [{ worker, waiting }, slot] = [idlest(), {}];
      waiting.push(slot);
      underWay.push(slot);
      worker.postMessage(task);
    }
    yield* resultsUntil(() => underWay.length === 0);
  } finally {
    for (const { worker } of threads) worker.terminate();
  }
}

/** A thread's side: it answers each task, in the order in which they came. */
export function answerInThread<Task, Shared>(answer: (task: Task, shared: Shared) => Promise<unknown>): void {
  let earlier: Promise<void> = Promise.resolve();
  parentPort!.on("message", (task: Task) => {
    earlier = earlier.then(async () => parentPort!.postMessage(await answer(task, workerData as Shared)));
  });
}
