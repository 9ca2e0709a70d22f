import type { Manifest } from "../engine/manifest.ts";

/** The commands that belong to no one specification, in the order of `--help`. */
export const COMMANDS: NonNullable<Manifest["commands"]> = {
  demo: {
    about: "run every suite against its simulator, and sign and render the report",
    load: () => import("./demo.ts"),
  },
  list: { about: "list suites, their tests and their faults", load: () => import("./list.ts") },
  init: { about: "write a commented device profile", load: () => import("./init.ts") },
  doctor: { about: "check a link, and say what to mend", load: () => import("./doctor.ts") },
  run: { about: "test a device", load: () => import("./run.ts") },
  certify: { about: "run a certification plan, and sign one report", load: () => import("./certify.ts") },
  proxy: { about: "record and judge the traffic between a host and a device", load: () => import("./proxy.ts") },
  simulate: { about: "serve a suite's reference endpoint", load: () => import("./simulate.ts") },
  verify: { about: "judge tokens, vouchers, logs and captured traffic", load: () => import("./verify.ts") },
  inspect: { about: "print an annotated decoding", load: () => import("./inspect.ts") },
  convert: { about: "write an artefact in another format", load: () => import("./convert.ts") },
  keygen: { about: "make a key for signing reports", load: () => import("./keygen.ts") },
  report: { about: "check, render, compare and sign reports", load: () => import("./report.ts") },
  explain: { about: "print a requirement, with its section, editions and tests", load: () => import("./explain.ts") },
  selftest: { about: "prove that the tests catch faults", load: () => import("./selftest.ts") },
  coverage: { about: "show which requirements are tested", load: () => import("./coverage.ts") },
  serve: { about: "run the hosted service", load: () => import("./serve.ts") },
  worker: { about: "carry out the hosted service's runs", load: () => import("./worker.ts") },
  agent: { about: "test the devices on a bench for a hosted service", load: () => import("./agent.ts") },
  admin: { about: "back up or restore the hosted service, or reset a password", load: () => import("./admin.ts") },
};
