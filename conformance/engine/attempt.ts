/** One piece of work with the device (a test, its identification, its recovery), with a deadline and a clean end. */
import { messageOf } from "../../reference/common/errors.ts";
import { seededRandom, systemRandom } from "../../reference/common/random.ts";
import { type Explanation, Rules } from "../../reference/common/rules.ts";
import type { TestFinding } from "../../reports/model.ts";
import { LinkError } from "../../transports/link.ts";
import { dismiss, type RunningClient } from "./dismiss.ts";
import { expecting } from "./expect.ts";
import type { HookArguments, HookResult } from "./hooks.ts";
import { Port } from "./port.ts";
import { Recording } from "./recording.ts";
import type { Rig } from "./rig.ts";
import { Secrets } from "./secrets.ts";
import { lost, Stop, unlessAborted } from "./stop.ts";
import type { Session, Suite } from "./suite.ts";
import { Wire, type WireSetting } from "./wire.ts";

/** What all attempts of one run share. */
export interface Bench {
  suite: Suite;
  rig: Rig;
  ports: ReadonlyMap<string, Port>;
  secrets: Secrets;
  seed: string;
  edition: string;
  timeout: number;
  startup: number;
  /** Interrupts the run. */
  signal?: AbortSignal;
}

/** A test may take this many timeouts, and at least `MIN_TEST_LIMIT` milliseconds. */
const TIMEOUTS_PER_TEST = 60;
const MIN_TEST_LIMIT = 120_000;
const MAX_NOTES = 50;

/** Stamps each finding with the message that it follows. */
class StampingRules extends Rules {
  constructor(bench: Bench, private readonly recording: Recording) {
    super(bench.suite.catalogue, { edition: bench.edition });
  }

  override broken(id: string, condition: boolean, explanation?: Explanation): boolean {
    const before = this.findings.length;
    const broken = super.broken(id, condition, explanation);
    const made: TestFinding | undefined = this.findings[before];
    if (made && this.recording.count > 0) made.after = this.recording.count - 1;
    return broken;
  }
}

export class Attempt {
  readonly recording: Recording;
  readonly rules: Rules;
  readonly secrets: Secrets;
  readonly notes: string[] = [];
  /** Why the work did not run to its end. */
  stop?: Stop;
  readonly #over = new AbortController();
  readonly #setting: WireSetting;
  readonly #wires = new Map<Port, Wire>();
  readonly #deferred: (() => unknown)[] = [];
  #client?: RunningClient;
  #started = false;
  #cancelDeadline?: () => void;

  /** `covers` limits what `expect` may name. */
  constructor(
    private readonly bench: Bench,
    private readonly label: string,
    private readonly covers?: readonly string[],
  ) {
    const { rig: { clock }, timeout, startup } = bench;
    this.recording = new Recording(clock);
    this.rules = new StampingRules(bench, this.recording);
    this.secrets = new Secrets(bench.secrets);
    this.#setting = { clock, recording: this.recording, timeout, startup, signal: this.#over.signal };
  }

  /** Never rejects: where the work does not finish, `stop` says why. */
  run<T>(work: (session: Session) => Promise<T> | T, limit?: number): Promise<T | undefined> {
    const { rig, signal } = this.bench;
    const interrupt = (): void => this.#over.abort(new Stop("inconclusive", "The run was interrupted.", "interrupted"));
    return rig.run(async () => {
      this.#setDeadline(Math.max(limit ?? 0, this.#usualLimit));
      signal?.addEventListener("abort", interrupt);
      if (signal?.aborted) interrupt();
      const value = await this.#guarded(() => work(this.#session()), (stop) => this.stop = stop);
      for (const action of this.#deferred.toReversed()) {
        await this.#guarded(
          action,
          ({ message }) => this.notes.push(`The device was not put back as it was: ${message}`),
        );
      }
      this.#cancelDeadline!();
      signal?.removeEventListener("abort", interrupt);
      await this.#end();
      return value;
    });
  }

  get #usualLimit(): number {
    return Math.max(MIN_TEST_LIMIT, TIMEOUTS_PER_TEST * this.bench.timeout);
  }

  #setDeadline(limit: number): void {
    const allowed = limit + this.bench.startup;
    this.#cancelDeadline?.();
    this.#cancelDeadline = this.bench.rig.clock.after(
      allowed,
      () => this.#over.abort(lost(`The test did not end within ${allowed} ms.`)),
    );
  }

  async #guarded<T>(work: () => Promise<T> | T, stopped: (stop: Stop) => void): Promise<T | undefined> {
    try {
      this.#over.signal.throwIfAborted();
      return await unlessAborted(Promise.try(work), this.#over.signal);
    } catch (error) {
      stopped(error instanceof Stop ? error : error instanceof LinkError ? lost(error.message) : bug("Assay", error));
      return undefined;
    }
  }

  async #end(): Promise<void> {
    const { suite, rig, ports } = this.bench;
    this.#over.abort(new Stop("inconclusive", "The test is over.", "assay"));
    if (this.stop?.why === "link") this.#wires.forEach((wire) => wire.dropUnfinished());
    await this.#stopClient();
    for (const [port, wire] of this.#wires) {
      // An HTTP link has no state but its unanswered requests, which must not reach the next test.
      const lasting = suite.device === "server" && ports.get(port.name) === port && wire.kind !== "http";
      if (!lasting || wire.closed || !port.link) await port.disconnect();
    }
    const crash = rig.takeCrash?.();
    if (crash !== undefined) this.stop = bug("The simulator", crash);
  }

  #session(): Session {
    const { suite, rig, ports, seed, edition, timeout } = this.bench;
    const main = ports.get("")!;
    const summon = async (): Promise<unknown> => this.#started || await this.#start({});
    const end = (verdict: Stop["verdict"]) => (reason: string): never => {
      throw new Stop(verdict, reason, verdict === "inconclusive" ? "precondition" : undefined);
    };
    return {
      wire: this.#wire(main, suite.device === "client" ? summon : undefined),
      link: (name) => this.#wire(ports.get(name) ?? end("skipped")(`The profile gives no link "${name}".`)),
      connect: () =>
        main.route.shared
          ? this.#wire(new Port(`connection ${this.#wires.size + 1}`, main.route))
          : end("not-applicable")("The transport has only one connection."),
      start: (args = {}, input) => this.#start(args, input),
      hook: (name, args, input) => this.#requireHook(name, args, input),
      tryHook: (name, args, input) => this.#callHook(name, args, input),
      hasHook: (name) => Object.hasOwn(rig.hooks, name),
      expect: expecting((id, condition, why) => {
        if (this.covers && !this.covers.includes(id)) throw new Error(`The test expects on ${id} without covering it.`);
        return this.rules.broken(id, condition, why);
      }),
      rules: this.rules,
      settings: rig.settings,
      edition,
      timeout,
      clock: rig.clock,
      random: seededRandom(seed, this.label),
      entropy: rig.simulated ? seededRandom(seed, this.label, "entropy") : systemRandom,
      skip: end("skipped"),
      notApplicable: end("not-applicable"),
      inconclusive: end("inconclusive"),
      prolong: ({ ms, messages }) => {
        this.#over.signal.throwIfAborted();
        this.#setDeadline(this.#usualLimit + ms);
        this.recording.maxMessages += messages;
      },
      note: (text) => void (this.notes.length < MAX_NOTES && this.notes.push(text)),
      defer: (action) => void this.#deferred.push(action),
      secret: (value) => this.secrets.add(value),
    };
  }

  #wire(port: Port, beforeConnecting?: () => Promise<unknown>): Wire {
    return this.#wires.getOrInsertComputed(port, () => new Wire(port, this.#setting, beforeConnecting));
  }

  #callHook(
    name: string,
    args: HookArguments = {},
    input?: Uint8Array,
    signal = this.#over.signal,
  ): Promise<HookResult> {
    const { rig: { hooks }, ports } = this.bench;
    signal.throwIfAborted();
    if (!Object.hasOwn(hooks, name)) throw missingHook(name);
    return hooks[name]({ args: { uri: ports.get("")!.route.uri, test: this.label, ...args }, input, signal });
  }

  async #requireHook(name: string, args?: HookArguments, input?: Uint8Array): Promise<Uint8Array> {
    const { ok, output, error = "it refused" } = await this.#callHook(name, args, input);
    if (!ok) throw new Stop("inconclusive", `The hook "${name}" failed: ${error}`, "precondition");
    return output;
  }

  async #start(args: HookArguments, input?: Uint8Array): Promise<{ ended?: Promise<HookResult> }> {
    const { rig: { hooks }, ports } = this.bench;
    const port = ports.get("")!;
    const wire = this.#wire(port);
    if (!hooks.run && !hooks.start && (input || Object.keys(args).length > 0)) throw missingHook("run");
    this.#started = true;
    await this.#stopClient();
    await wire.reconnect();
    // The link must be open before the client speaks. The wire reports a failure to open it.
    port.connect().catch(() => {});
    if (!hooks.run) return hooks.start ? this.#requireHook("start", args, input).then(() => ({})) : {};
    this.#over.signal.throwIfAborted();
    const stop = new AbortController();
    const ended = this.#callHook("run", args, input, stop.signal).then((result) => {
      if (this.#client?.stop !== stop) return result;
      wire.peerEnded();
      if (result.error && !port.heard) this.notes.push(`The hook "run" failed: ${result.error}`);
      return result;
    });
    this.#client = { stop, ended };
    return { ended };
  }

  async #stopClient(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    if (client) await dismiss(client, this.bench.ports.get("")!, this.bench.rig.clock, this.bench.startup);
  }
}

export function missingHook(name: string): Stop {
  return new Stop("skipped", `The profile sets no hook "${name}".`);
}

function bug(who: string, error: unknown): Stop {
  const place = error instanceof Error ? /[\w.-]+\/[\w.-]+\.ts:\d+/.exec(error.stack ?? "")?.[0] : undefined;
  const message = `${who} failed, through no fault of the device: ${messageOf(error)}${place ? ` (${place})` : ""}`;
  return new Stop("inconclusive", message, "assay");
}
