/** For the tests that show how a suite judges a device that takes another reading, or a profile that lacks something. */
import { Rules } from "../../reference/common/rules.ts";
import { runSuite } from "./run.ts";
import type { Simulator, Suite } from "./suite.ts";

type Changes = Pick<Simulator, "settings" | "hooks"> & { variant?: string; waive?: string[] };

/** The verdicts of the tests whose names match, and of any incidental finding, against the reference with changes. */
export async function verdicts(suite: Suite, names: RegExp, tamper: unknown, changes: Changes = {}): Promise<string[]> {
  const { settings, hooks, variant, waive } = changes;
  const changed: Suite = {
    ...suite,
    tests: suite.tests.filter(({ name }) => names.test(name)),
    async simulate(options): Promise<Simulator> {
      const rules = new Rules(suite.catalogue, { edition: options.edition, waive });
      const simulator = await suite.simulate({ ...options, rules, tamper });
      return { ...simulator, settings: { ...simulator.settings, ...settings }, hooks: hooks ?? simulator.hooks };
    },
  };
  const target = variant ? `sim:?variant=${variant}` : "sim:";
  return (await runSuite(changed, { target }, { destructive: true })).tests.map(({ verdict }) => verdict);
}
