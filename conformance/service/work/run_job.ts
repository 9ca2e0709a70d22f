import { MANUAL_STARTUP } from "../../engine/device.ts";
import { runSuite } from "../../engine/run.ts";
import { DESELECTED } from "../../engine/runner.ts";
import { checkPatterns } from "../../engine/select.ts";
import { loadSuite } from "../../lookup.ts";
import { assayIdentity } from "../../version.ts";
import { toProfile } from "../hosted_profile.ts";
import type { Job, Outcome } from "../leases.ts";
import { guardedNetwork } from "../reach.ts";
import type { Subject, TaskContext } from "./tasks.ts";

/** Someone has first to read the address from the page, and point the device at it. */
const HOSTED_STARTUP = 5 * MANUAL_STARTUP;

export async function runJob(job: Job, subject: Subject, { signal, emit }: TaskContext): Promise<Outcome> {
  const suite = await loadSuite(job.suite);
  const { only, seed, destructive } = job;
  checkPatterns(only, [suite]);
  const network = "hosted" in subject ? guardedNetwork(subject.reach) : undefined;
  const profile = "hosted" in subject ? toProfile(suite, subject.hosted, network!) : subject.profile;
  if (network && profile.listen) profile.startup ??= HOSTED_STARTUP;
  const run = await runSuite(suite, profile, { only, seed, destructive, signal, network }, {
    opened: ({ listening }) => listening && emit({ listening }),
    result({ id: test, title, verdict, message }): void {
      if (message !== DESELECTED) emit({ result: { test, title, verdict, message } });
    },
  });
  return { run, assay: assayIdentity() };
}
