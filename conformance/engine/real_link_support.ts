/** Runs a suite against its simulator over a real socket or terminal, through a written profile. */
import type { SuiteRun } from "../../reports/model.ts";
import { tempFolder } from "../test_support.ts";
import { readProfile, writeProfile } from "./profile.ts";
import { runSuite } from "./run.ts";
import type { RunOptions } from "./runner.ts";
import { type ServeOptions, serveSimulator } from "./serve_simulator.ts";
import type { Suite } from "./suite.ts";

/** Where to listen for each scheme that a test can serve by itself. */
export const LOCAL_URIS: Readonly<Record<string, string>> = {
  tcp: "tcp://127.0.0.1:0",
  udp: "udp://127.0.0.1:0",
  http: "http://127.0.0.1:0",
  ...(["linux", "darwin"].includes(Deno.build.os) && { serial: "pty:" }),
};

export async function runOverRealLink(
  suite: Suite,
  scheme: string,
  simulator: ServeOptions = {},
  options: RunOptions = {},
): Promise<SuiteRun> {
  const errors: unknown[] = [];
  const where = { [suite.device === "client" && scheme !== "serial" ? "target" : "listen"]: LOCAL_URIS[scheme] };
  const served = await serveSimulator(suite, { ...where, hooks: true, onError: (e) => errors.push(e), ...simulator });
  using folder = tempFolder();
  try {
    const profile = readProfile(folder.file("device.toml", writeProfile(suite, served.device)));
    const run = await runSuite(suite, { ...profile, simulator: undefined }, { seed: "1", ...options });
    if (errors.length > 0) throw errors[0];
    return run;
  } finally {
    await served.close();
  }
}
