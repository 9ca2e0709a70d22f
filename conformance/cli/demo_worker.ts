/** A thread of `assay demo`. */
import { runSuite } from "../engine/run.ts";
import { loadSuite } from "../lookup.ts";
import { answerInThread } from "./threads.ts";

answerInThread(async (name: string, { seed }: { seed?: string }) =>
  await runSuite(await loadSuite(name), { target: "sim:" }, { seed, destructive: true })
);
