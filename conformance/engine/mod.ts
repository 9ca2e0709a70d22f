/**
 * What suites are written with. docs/adding-a-specification.md is the guide.
 *
 * @module
 */
export { type Expect, show } from "./expect.ts";
export { type Fault, faultMakers, type FaultPlace, type Rewrite, rewritten } from "./faults.ts";
export { hookReport } from "./hook_report.ts";
export type { HookArguments, HookCall, HookResult } from "./hooks.ts";
export type { Kind, Made, Manifest, Specimen } from "./manifest.ts";
export { checker, type See } from "./one_rule.ts";
export { fileSetting } from "./settings.ts";
export {
  type Context,
  type DeclareTest,
  defineSuite,
  type Identification,
  type Known,
  type Session,
  type Shape,
  type Simulator,
  type SimulatorOptions,
  type Suite,
  type Test,
  tester,
  type Visit,
} from "./suite.ts";
export type { PollOptions, WaitOptions, Wire } from "./wire.ts";
