/** A thread of `assay verify`. Its first message has the options, and each later one a batch of files. */
import type { ArtefactOptions } from "../artefacts.ts";
import { verifyBatch } from "./verify_file.ts";

const thread = self as unknown as Worker;

thread.onmessage = ({ data: { options, json } }: MessageEvent<{ options: ArtefactOptions; json: boolean }>) => {
  thread.onmessage = async ({ data: { at, files } }: MessageEvent<{ at: number; files: string[] }>) =>
    thread.postMessage({ at, batch: await verifyBatch(files, options, json) });
};
