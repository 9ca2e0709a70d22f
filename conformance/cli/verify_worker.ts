/** A thread of `assay verify`. It answers each batch of files, in the order in which they came. */
import { parentPort, workerData } from "node:worker_threads";
import { verifyBatch, type Work } from "./verify_file.ts";

let earlier: Promise<void> = Promise.resolve();

parentPort!.on("message", (files: string[]) => {
  earlier = earlier.then(async () => parentPort!.postMessage(await verifyBatch(files, workerData as Work)));
});
