/** A thread of `assay verify`. */
import { answerInThread } from "./threads.ts";
import { verifyBatch } from "./verify_file.ts";

answerInThread(verifyBatch);
