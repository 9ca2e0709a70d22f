import { Attempt, type Bench } from "./attempt.ts";
import type { Session } from "./suite.ts";

/** Tries ever stronger means until `check` finds the device back in step, and says whether it did. */
export async function recover(bench: Bench, check: (session: Session) => Promise<unknown>): Promise<boolean> {
  const means: ((session: Session) => unknown)[] = [
    () => {},
    async (session) => {
      if (session.hasHook("reset")) await session.hook("reset");
      else await bench.ports.get("")!.link?.inner.reset?.().catch(() => {});
      await Promise.all([...bench.ports.values()].map((port) => port.disconnect()));
    },
    // A device that has just been reset may need a moment.
    () => {},
  ];
  for (const prepare of means) {
    const attempt = new Attempt(bench, `${bench.suite.name}/recover`);
    await attempt.run(async (session) => {
      await prepare(session);
      await check(session);
    });
    if (!attempt.stop) return true;
  }
  return false;
}
