/** Runs one suite's tests against one device, a test at a time. */
import { holdsIn } from "../../reference/common/catalogue.ts";
import { SIMULATOR_NAME } from "../../reference/common/endpoint.ts";
import { InputError } from "../../reference/common/errors.ts";
import type { SuiteRun, TestResult } from "../../reports/model.ts";
import { runVerdict } from "../../reports/verdict.ts";
import { redact } from "../../transports/uri.ts";
import { Attempt, type Bench, missingHook } from "./attempt.ts";
import { DEFAULT_STARTUP, DEFAULT_TIMEOUT, MANUAL_STARTUP } from "./device.ts";
import type { KnownFailures } from "./known.ts";
import { Port } from "./port.ts";
import { checkNames, type Profile } from "./profile.ts";
import { NameWatch } from "./recording.ts";
import { recover } from "./recovery.ts";
import { repeatCommand, shellWord } from "./repeat.ts";
import { type Heading, incidentalId, notRun, requirementStates, resultOf } from "./result.ts";
import { type Network, realRig, type Rig } from "./rig.ts";
import { Secrets } from "./secrets.ts";
import { selects } from "./select.ts";
import { showSettings } from "./settings.ts";
import { isSimulated, simulatedRig } from "./simulation.ts";
import { lost, Stop } from "./stop.ts";
import { type Context, type Identification, type Session, type Shape, type Suite, type Test, testId } from "./suite.ts";

export interface RunOptions {
  /** Patterns; a test that none picks is skipped. */
  only?: readonly string[];
  seed?: string;
  destructive?: boolean;
  known?: KnownFailures;
  signal?: AbortSignal;
  /** How a user repeats the run, without its seed. */
  command?: string;
  /** False leaves the transcripts out. */
  transcripts?: boolean;
  network?: Network;
  /** Optional features that the device has to have. */
  features?: readonly string[];
  /** An earlier run on the same device, whose results are kept. */
  resumption?: { run: SuiteRun; rerunInconclusive?: boolean };
}

/** After this many tests in a row without an answer, the rest are not tried. */
const MAX_UNANSWERED = 3;

export const DESELECTED = "It was not selected.";

export class Runner {
  identification?: Identification<Shape>;
  /** Why no further test can run. */
  abandoned?: Stop;
  readonly results: TestResult[] = [];
  readonly #bench: Bench;
  readonly #started = new Date().toISOString();
  readonly #watch = new NameWatch();
  readonly #shown: Pick<SuiteRun, "profile" | "readings">;
  /** By requirement, the first breach that was seen outside the tests that cover it. */
  readonly #incidental = new Map<string, TestResult>();
  #unanswered = 0;

  /** Starts any listeners, and sends nothing yet. Throws an `InputError` for a profile that cannot be used. */
  static async open(suite: Suite, profile: Profile, options: RunOptions = {}): Promise<Runner> {
    checkNames(suite, profile);
    const seed = options.seed ?? options.resumption?.run.seed ?? String(crypto.getRandomValues(new Uint32Array(1))[0]);
    const uri = profile.target ?? profile.listen;
    if (!isSimulated(uri)) {
      return new Runner(suite, profile, options, await realRig(suite, profile, options.network), seed);
    }
    const rig = await simulatedRig(suite, profile, uri, seed);
    return new Runner(suite, profile, options, rig, seed, rig.edition);
  }

  private constructor(
    readonly suite: Suite,
    private readonly profile: Profile,
    private readonly options: RunOptions,
    rig: Rig,
    seed: string,
    assumedEdition: string = suite.editions[0],
  ) {
    const manual = suite.device === "client" && !rig.hooks.run && !rig.hooks.start && profile.listen !== undefined;
    this.#bench = {
      suite,
      rig,
      ports: new Map([...rig.routes].map(([name, route]) => [name, new Port(name, route)])),
      secrets: new Secrets(),
      seed,
      edition: profile.edition ?? assumedEdition,
      timeout: profile.timeout ?? suite.timeout ?? DEFAULT_TIMEOUT,
      startup: profile.startup ?? (manual ? MANUAL_STARTUP : DEFAULT_STARTUP),
      signal: options.signal,
    };
    this.#shown = showSettings(suite, rig.settings, this.#bench.secrets);
    for (const result of options.resumption?.run.tests ?? []) {
      if (result.during) this.#incidental.set(result.covers[0], result);
      else this.results.push(result);
    }
  }

  /** Where a client outside this process has to connect. */
  get listening(): string | undefined {
    const { rig } = this.#bench;
    return this.profile.listen === undefined || rig.simulated ? undefined : rig.routes.get("")!.uri;
  }

  /** Whether the device has named itself as one of Assay's simulators. */
  get named(): boolean {
    const { simulator, identity = {} } = this.identification ?? {};
    return simulator || this.#watch.named || Object.values(identity).some((text) => text.includes(SIMULATOR_NAME));
  }

  /** The first exchange. Where it fails, its result is given, and every test is inconclusive without being tried. */
  async identify(): Promise<TestResult | undefined> {
    const { suite, profile } = this;
    const heading = { id: `${suite.name}/identify`, title: "answers a first valid exchange", covers: [] };
    const attempt = new Attempt(this.#bench, heading.id);
    this.identification = await attempt.run((session) => suite.identify(session, profile.edition));
    attempt.recording.entries.forEach((entry) => this.#watch.see(entry));
    if (!attempt.stop) {
      this.#bench.edition = profile.edition ?? this.identification!.edition ?? this.#bench.edition;
      if (this.options.resumption) this.#checkSameDevice(this.options.resumption.run);
      this.#noteIncidental(attempt, heading);
      if (this.results.some(({ id }) => id === heading.id)) {
        this.#keep({ ...resultOf(heading, attempt, 0), verdict: "pass", message: "", cause: undefined });
      }
      return undefined;
    }
    this.identification = undefined;
    const why = attempt.stop.why === "assay" || attempt.stop.why === "interrupted" ? attempt.stop.why : "link";
    const check = this.#shown.readings.map(({ name }) => name).join(", ");
    attempt.stop = new Stop("inconclusive", attempt.stop.message, why);
    if (check && attempt.recording.count > 0) {
      attempt.notes.push(`These settings choose readings; check them: ${check}.`);
    }
    this.abandoned = new Stop("inconclusive", "Not tried, because the first exchange failed.", why);
    return this.#keep(resultOf(heading, attempt, 0, this.#bench));
  }

  /** Whether an earlier run has left the test a result that stands. */
  isSettled(test: Test): boolean {
    const earlier = this.results.find(({ id }) => id === testId(this.suite, test));
    if (earlier?.verdict !== "inconclusive") return earlier !== undefined;
    return earlier.cause !== "interrupted" && !this.options.resumption?.rerunInconclusive;
  }

  /** Why the test will not run, as far as that is known beforehand. */
  obstacle(test: Test): Stop | undefined {
    const { suite, options: { only = [], destructive } } = this;
    const { edition, rig: { hooks, routes, settings } } = this.#bench;
    if (only.length > 0 && !only.some((pattern) => selects(pattern, suite, test))) {
      return new Stop("skipped", DESELECTED);
    }
    if (!this.identification) return this.abandoned;
    if (!test.covers.some((id) => holdsIn(suite.catalogue.get(id)!, edition))) {
      return new Stop("not-applicable", `Its rules are not in the edition ${edition}.`);
    }
    const applies = test.applies?.({ facts: this.identification.facts, settings, edition }) ?? true;
    if (applies !== true) return new Stop("not-applicable", applies);
    if (test.destructive && !destructive) {
      return new Stop("skipped", "It changes the device for good, so it runs only with --destructive.");
    }
    const hook = test.hooks?.find((name) => !hooks[name]);
    if (hook) return missingHook(hook);
    const link = test.links?.find((name) => !routes.has(name));
    return link ? new Stop("skipped", `The profile gives no link "${link}".`) : this.abandoned;
  }

  async runTest(test: Test): Promise<TestResult> {
    const heading = { id: testId(this.suite, test), title: test.title, covers: [...test.covers] };
    const obstacle = this.obstacle(test);
    if (obstacle) return this.#keep(notRun(heading, obstacle));
    const began = performance.now();
    const attempt = new Attempt(this.#bench, heading.id, test.covers);
    await attempt.run(async (session) => test.run(await this.#context(session)), test.limit);
    const result = resultOf(heading, attempt, performance.now() - began, this.#transcribing);
    attempt.recording.entries.forEach((entry) => this.#watch.see(entry));
    this.#noteIncidental(attempt, heading);
    await this.#afterTest(test, result, attempt.stop);
    return this.#keep(result);
  }

  /** A result for each rule that was broken in passing, and that no test has reported. */
  incidental(): TestResult[] {
    const reported = new Set(this.results.flatMap(({ findings }) => findings.map(({ requirement }) => requirement)));
    return [...this.#incidental].filter(([id]) => !reported.has(id)).map(([, result]) => this.#withKnown(result));
  }

  /** The run so far. */
  summary(complete: boolean): SuiteRun {
    const { suite, profile, options, identification } = this;
    const { edition, seed, secrets, rig, timeout } = this.#bench;
    const tests = [...this.results, ...this.incidental()];
    const uri = redact(this.listening ?? profile.target ?? profile.listen!);
    const identity = Object.fromEntries(
      Object.entries(identification?.identity ?? {}).map(([name, text]) => [name, secrets.scrub(text).slice(0, 1000)]),
    );
    const contradictions = (identification?.contradictions ?? []).map((text) => secrets.scrub(text));
    if (identification?.edition && identification.edition !== edition) {
      contradictions.push(`The profile sets the edition ${edition}, and the device shows ${identification.edition}.`);
    }
    const missing = identification ? options.features?.filter((name) => !identification.features?.includes(name)) : [];
    if (missing?.length) {
      const has = identification!.features?.join(", ") || "none";
      contradictions.push(`The plan requires ${missing.join(", ")}, which the device lacks. Its features: ${has}.`);
    }
    const earlier = options.resumption?.run;
    const run: SuiteRun = {
      suite: suite.name,
      title: suite.title,
      role: suite.role,
      edition,
      editionFrom: profile.edition ? "profile" : identification?.edition ? "device" : "default",
      evidence: suite.evidence,
      target: uri,
      device: {
        name: profile.name ?? Object.values(identity)[0] ?? uri,
        identity,
        simulator: rig.simulated || profile.simulator === true || this.named || earlier?.device.simulator === true,
      },
      profile: { timeout, hooks: Object.keys(rig.hooks), settings: this.#shown.profile },
      readings: this.#shown.readings,
      contradictions,
      seed,
      command: `${options.command ?? repeatCommand(suite, profile, options.destructive)} --seed ${shellWord(seed)}`,
      started: earlier?.started ?? this.#started,
      finished: new Date().toISOString(),
      complete,
      verdict: runVerdict(tests, complete),
      tests,
      requirements: requirementStates(suite, edition, new Set(this.#incidental.keys())),
    };
    if (identification || !earlier) return run;
    return { ...earlier, tests, finished: run.finished, complete, verdict: run.verdict };
  }

  async close(): Promise<void> {
    await this.disconnect();
    await this.#bench.rig.close();
  }

  get #transcribing(): Bench | undefined {
    return this.options.transcripts === false ? undefined : this.#bench;
  }

  async #context(session: Session): Promise<Context<Shape>> {
    const { facts } = this.identification!;
    return { ...session, ...await this.suite.tools(session, facts), facts };
  }

  #withKnown(result: TestResult): TestResult {
    const known = this.options.known?.get(result.id);
    return known === undefined ? result : { ...result, known };
  }

  /** An earlier result of the same test becomes an attempt of this one. */
  #keep(result: TestResult): TestResult {
    const at = this.results.findIndex(({ id }) => id === result.id);
    const { attempts = [], ...earlier } = this.results[at] ?? {};
    const kept = this.#withKnown(at < 0 ? result : { ...result, attempts: [...attempts, earlier as TestResult] });
    return this.results[at < 0 ? this.results.length : at] = kept;
  }

  /** Results of two devices, or of two configurations, must not end in one run. */
  #checkSameDevice({ device, profile, edition }: SuiteRun): void {
    if (Object.keys(device.identity).length === 0) return;
    const now = this.summary(false);
    const differs = (a: unknown, b: unknown): boolean => JSON.stringify(a) !== JSON.stringify(b);
    const what = differs(device.identity, now.device.identity)
      ? "identity"
      : edition !== now.edition
      ? "edition"
      : differs(profile.settings, now.profile.settings) && "settings";
    if (what) {
      throw new InputError(`${device.name} cannot go on from its earlier results: its ${what} changed. Begin afresh.`);
    }
  }

  #noteIncidental(attempt: Attempt, during: Heading): void {
    for (const { requirement, level } of attempt.rules.findings) {
      if (level === "may" || during.covers.includes(requirement) || this.#incidental.has(requirement)) continue;
      if (!holdsIn(this.suite.catalogue.get(requirement)!, this.#bench.edition)) continue;
      const heading = {
        id: incidentalId(this.suite, requirement),
        title: "keeps a rule throughout",
        covers: [requirement],
      };
      const result = resultOf(heading, attempt, 0, this.#transcribing);
      const { message } = result.findings[0];
      const verdict = level === "must" ? "fail" : "warn";
      this.#incidental.set(requirement, { ...result, verdict, message, cause: undefined, during: during.id });
    }
  }

  async #afterTest(test: Test, result: TestResult, stop: Stop | undefined): Promise<void> {
    const { rig } = this.#bench;
    this.#unanswered = stop?.why === "link" ? this.#unanswered + 1 : 0;
    if (stop?.why === "interrupted") {
      this.abandoned = stop;
    } else if (test.destructive && rig.renew) {
      await this.disconnect();
      await rig.renew();
    } else if (this.#unanswered >= MAX_UNANSWERED) {
      this.abandoned = lost(`Not tried, because the device left ${MAX_UNANSWERED} tests in a row unanswered.`);
    } else if (this.suite.device === "server" && (result.findings.length > 0 || stop?.verdict === "inconclusive")) {
      if (await recover(this.#bench, (session) => this.#inStep(session))) return;
      result.notes.push("The device stopped answering, and could not be brought back.");
      this.abandoned = lost(`Not tried, because the device stopped answering after ${result.id}.`);
    }
  }

  async #inStep(session: Session): Promise<unknown> {
    const { suite, profile } = this;
    return await (suite.recover
      ? suite.recover(await this.#context(session))
      : suite.identify(session, profile.edition));
  }

  /** Frees the links. The next test opens them again. */
  async disconnect(): Promise<void> {
    await Promise.all([...this.#bench.ports.values()].map((port) => port.disconnect()));
  }
}
