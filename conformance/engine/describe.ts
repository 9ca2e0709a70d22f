import { hooksOf } from "./profile.ts";
import { describeSettings } from "./settings.ts";
import { simulatorForms } from "./simulation.ts";
import { type Suite, testId } from "./suite.ts";

/** A suite as plain data, for `assay list --json` and the service's API. */
export function describeSuite(suite: Suite): { name: string; [more: string]: unknown } {
  const { name, title, role, device, transports, editions, evidence, links = {} } = suite;
  return {
    name,
    title,
    role,
    device,
    transports,
    editions,
    evidence,
    links,
    hooks: hooksOf(suite),
    settings: describeSettings(suite),
    variants: variantsOf(suite),
    tests: suite.tests.map((test) => {
      const { title, covers, destructive = false, hooks = [] } = test;
      return { id: testId(suite, test), title, covers, destructive, hooks };
    }),
    faults: suite.faults.map(({ id, requirement, about }) => ({ id, requirement, about })),
  };
}

export function variantsOf(suite: Suite): string[] {
  return [...new Set(simulatorForms(suite).map(({ variant }) => variant))];
}
