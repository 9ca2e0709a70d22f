import type { Manifest } from "../engine/manifest.ts";

/** The commands that belong to no one specification, in the order of `--help`. */
export const COMMANDS: NonNullable<Manifest["commands"]> = {
  list: { about: "list suites, their tests and their faults", load: () => import("./list.ts") },
  init: { about: "write a commented device profile", load: () => import("./init.ts") },
  run: { about: "test a device", load: () => import("./run.ts") },
  simulate: { about: "serve a suite's reference endpoint", load: () => import("./simulate.ts") },
  verify: { about: "judge tokens, vouchers, logs and captured traffic", load: () => import("./verify.ts") },
  inspect: { about: "print an annotated decoding", load: () => import("./inspect.ts") },
  convert: { about: "write an artefact in another format", load: () => import("./convert.ts") },
  selftest: { about: "prove that the tests catch faults", load: () => import("./selftest.ts") },
  coverage: { about: "show which requirements are tested", load: () => import("./coverage.ts") },
};
