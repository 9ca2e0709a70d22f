import type { Command } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import type { Report, SuiteRun } from "../../reports/model.ts";
import { summaryOf } from "../../reports/render/text.ts";
import { assemble } from "../../reports/verdict.ts";
import { redact } from "../../transports/uri.ts";
import { readKnownFailures, surprisesIn } from "../engine/known.ts";
import { type Profile, readProfile } from "../engine/profile.ts";
import { runSuite } from "../engine/run.ts";
import { shellWord } from "../engine/repeat.ts";
import type { Runner } from "../engine/runner.ts";
import { checkPatterns } from "../engine/select.ts";
import type { Suite } from "../engine/suite.ts";
import { loadSuites } from "../lookup.ts";
import { assayIdentity } from "../version.ts";
import { addDeviceOptions, type DeviceOptions, withOptions } from "./device_options.ts";
import { repeatable } from "./options.ts";
import { progress } from "./progress.ts";
import { ReportFolder } from "./report_folder.ts";
import { addSigningOptions, signerFrom, type SigningOptions } from "./signing.ts";
import { complain, EXIT, interruption, print, printJson } from "./terminal.ts";

interface Options extends DeviceOptions, SigningOptions {
  out?: string;
  device?: string[];
  only?: string[];
  seed?: string;
  destructive?: boolean;
  known?: string;
  json?: boolean;
  quiet?: boolean;
}

export function define(command: Command): void {
  command.argument("[suite...]", "the suites to run; those that the profiles name when absent")
    .option("--device <file>", "a device profile (repeatable, one for each suite)", repeatable);
  addDeviceOptions(command)
    .option("--only <pattern>", "run the tests whose id, topic or requirement matches (repeatable)", repeatable)
    .option("--seed <seed>", "repeat the choices of an earlier run")
    .option("--destructive", "also run tests that erase, lock or use up something")
    .option("--known <file>", "a list of tests that are expected to fail")
    .option("--json", "print the result as JSON")
    .option("--quiet", "print only the tests that need a look")
    .option("--out <dir>", "write report.json, report.html and junit.xml here");
  addSigningOptions(command).action(run);
}

async function run(names: string[], options: Options): Promise<void> {
  const profiles = (options.device ?? []).map(readProfile);
  if (names.length === 0) names = profiles.flatMap(({ suite }) => suite ?? []);
  if (names.length === 0) {
    const unnamed = profiles.length > 0 ? `${profiles[0].source!.name} has no key "suite". ` : "";
    throw new InputError(`${unnamed}Name a suite to run; \`assay list\` shows them.`);
  }
  const file = names.find((name) => name.endsWith(".toml"));
  if (file) throw new InputError(`${file} is no suite; give a profile as --device ${shellWord(file)}.`);
  const suites = await loadSuites(names);
  const jobs = suites.map((suite) => ({ suite, profile: withOptions(suite, profileFor(suite, profiles), options) }));
  const { only = [], seed, destructive } = options;
  checkPatterns(only, suites);
  const known = options.known === undefined ? undefined : readKnownFailures(options.known, suites);

  const signer = await signerFrom(options);
  if (signer && options.out === undefined) throw new InputError("A signed report needs a place: give --out DIR.");

  const signal = interruption();
  const assay = assayIdentity();
  const runs: SuiteRun[] = [];
  const folder = options.out === undefined ? undefined : new ReportFolder(options.out);
  const shown = progress(options.json ? "none" : options.quiet ? "problems" : "all");
  for (const { suite, profile } of jobs) {
    if (signal.aborted && runs.length > 0) break;
    const earlier = [...runs];
    const soFar = (runner: Runner): Report => assemble([...earlier, runner.summary(false)], { assay, complete: false });
    const command = commandFor(suite, profile, options);
    runs.push(
      await runSuite(suite, profile, { only, seed, destructive, known, signal, command }, {
        ...shown,
        opened(runner): void {
          folder?.begin(soFar(runner));
          shown.opened(runner);
        },
        result(result, runner): void {
          folder?.update(() => soFar(runner));
          shown.result(result, runner);
        },
      }),
    );
  }
  const report = assemble(runs, { assay, complete: !signal.aborted });
  if (options.json) printJson(toJson(report));
  else print("", ...summaryOf(report));
  const written = await folder?.finish(report, signer);
  if (written && !options.json) print(`Wrote ${written.join(", ")}${signer ? "" : " (not signed)"}.`);
  Deno.exitCode = known ? exitWithKnown(runs) : EXIT[report.verdict];
}

function profileFor(suite: Suite, profiles: Profile[]): Profile {
  const profile = profiles.find((one) => one.suite === suite.name) ?? profiles.find((one) => one.suite === undefined);
  if (profile || profiles.length === 0) return profile ?? {};
  const given = profiles.map(({ source, suite }) => `${source!.name} is for ${suite}`).join(", ");
  throw new InputError(`There is no profile for ${suite.name}: ${given}.`);
}

/** Settings and hooks may hold secrets, so their values are left for the user to fill in again. */
function commandFor(suite: Suite, { source }: Profile, options: Options): string {
  const flags = (["target", "listen", "edition", "timeout", "startup"] as const)
    .flatMap((name) => options[name] === undefined ? [] : [`--${name}`, redact(String(options[name]))]);
  const lists = (["link", "set", "hook"] as const).flatMap((flag) =>
    Object.entries(options[flag] ?? {}).flatMap((
      [name, uri],
    ) => [`--${flag}`, `${name}=${flag === "link" ? redact(uri) : "…"}`])
  );
  const words = [...source ? ["--device", source.name] : [], ...flags, ...lists];
  return ["assay", "run", suite.name, ...words, ...options.destructive ? ["--destructive"] : []].map(shellWord).join(
    " ",
  );
}

export function toJson({ verdict, certifies, whyNot, complete, runs }: Report): object {
  return {
    verdict,
    certifies,
    whyNot,
    complete,
    suites: runs.map(({ suite, edition, device, seed, verdict }) => ({ suite, edition, device, seed, verdict })),
    tests: runs.flatMap(({ tests }) =>
      tests.map(({ id, verdict, message, findings, known, notes }) => ({
        id,
        verdict,
        message,
        findings,
        known,
        notes,
      }))
    ),
  };
}

function exitWithKnown(runs: SuiteRun[]): number {
  const { failing, mended, conclusive } = surprisesIn(runs);
  for (const id of failing) complain(`${id} fails, and is not among the known failures.`);
  for (const id of mended) complain(`${id} no longer fails; take it out of the known failures.`);
  return failing.length + mended.length > 0 ? EXIT.fail : conclusive ? EXIT.pass : EXIT.inconclusive;
}
