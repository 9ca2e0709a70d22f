/** For the tests of tests that lean on a vendor's hooks. */
import { runSuite } from "./run.ts";
import type { Simulator, Suite } from "./suite.ts";

type Hooks = NonNullable<Simulator["hooks"]>;

/** The verdicts of the tests whose names match, against the simulator with its hooks changed. */
export async function verdictsWithHooks(
  suite: Suite,
  names: RegExp,
  change: (hooks: Hooks) => Hooks,
  target: string = "sim:",
): Promise<string[]> {
  const changed: Suite = {
    ...suite,
    tests: suite.tests.filter(({ name }) => names.test(name)),
    async simulate(options): Promise<Simulator> {
      const simulator = await suite.simulate(options);
      return { ...simulator, hooks: change(simulator.hooks ?? {}) };
    },
  };
  return (await runSuite(changed, { target }, { destructive: true })).tests.map(({ verdict }) => verdict);
}
