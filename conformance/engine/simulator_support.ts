/** For the tests that show how a suite judges a changed simulator: another reading, a lacking setting, an idle hook. */
import { Rules } from "../../reference/common/rules.ts";
import type { TestResult } from "../../reports/model.ts";
import type { Profile } from "./profile.ts";
import { runSuite } from "./run.ts";
import type { Simulator, Suite } from "./suite.ts";

type Hooks = NonNullable<Simulator["hooks"]>;
type Changes = Pick<Simulator, "settings" | "hooks"> & { variant?: string; waive?: string[] };

/** The results of the tests whose names match, and of any incidental finding, against what `simulate` makes. */
export async function resultsAgainst(
  suite: Suite,
  names: RegExp,
  simulate: Suite["simulate"],
  profile: Profile = {},
): Promise<TestResult[]> {
  const changed: Suite = { ...suite, tests: suite.tests.filter(({ name }) => names.test(name)), simulate };
  return (await runSuite(changed, { target: "sim:", ...profile }, { destructive: true })).tests;
}

/** Against the reference with a tamper, and with other settings, hooks or waived rules. */
export async function verdicts(suite: Suite, names: RegExp, tamper: unknown, changes: Changes = {}): Promise<string[]> {
  const { settings, hooks, variant, waive } = changes;
  const results = await resultsAgainst(suite, names, async (options) => {
    const rules = new Rules(suite.catalogue, { edition: options.edition, waive });
    const simulator = await suite.simulate({ ...options, rules, tamper });
    return { ...simulator, settings: { ...simulator.settings, ...settings }, hooks: hooks ?? simulator.hooks };
  }, { target: variant ? `sim:?variant=${variant}` : "sim:" });
  return results.map(({ verdict }) => verdict);
}

/** Against the target's simulator, with its own hooks changed. */
export async function verdictsWithHooks(
  suite: Suite,
  names: RegExp,
  change: (hooks: Hooks) => Hooks,
  target: string = "sim:",
): Promise<string[]> {
  const results = await resultsAgainst(suite, names, async (options) => {
    const simulator = await suite.simulate(options);
    return { ...simulator, hooks: change(simulator.hooks ?? {}) };
  }, { target });
  return results.map(({ verdict }) => verdict);
}
