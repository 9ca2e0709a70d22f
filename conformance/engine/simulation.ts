/** Reference endpoints as devices: choosing one, making it, and running it in this process. */
import { holdsIn } from "../../reference/common/catalogue.ts";
import { type Clock, SimulatedClock } from "../../reference/common/clock.ts";
import { SIMULATOR_NAME } from "../../reference/common/endpoint.ts";
import { InputError } from "../../reference/common/errors.ts";
import { type Random, seededRandom } from "../../reference/common/random.ts";
import { Rules } from "../../reference/common/rules.ts";
import { type Link, LinkError } from "../../transports/link.ts";
import { memoryPair } from "../../transports/memory.ts";
import { MemoryListener } from "../../transports/memory_listener.ts";
import { Parameters } from "../../transports/uri.ts";
import type { Fault } from "./faults.ts";
import { type Hook, type HookResult, toHookResult } from "./hooks.ts";
import { suggestion } from "./nearest.ts";
import type { Route } from "./port.ts";
import { type Profile, settingsOf } from "./profile.ts";
import { acceptingRoute, profileHooks, type Rig } from "./rig.ts";
import type { Simulator, Suite, Visit } from "./suite.ts";

export interface SimulatorChoice {
  variant: string;
  edition: string;
  fault?: Fault;
}

/** Every variant in every edition that it has. The first is the default. */
export function simulatorForms(suite: Suite): SimulatorChoice[] {
  return (suite.variants ?? [{ name: "default" }]).flatMap(({ name, editions = suite.editions }) =>
    editions.map((edition) => ({ variant: name, edition }))
  );
}

export function chooseSimulator(
  suite: Suite,
  wanted: { variant?: string; edition?: string; fault?: string },
): SimulatorChoice {
  const forms = simulatorForms(suite);
  const check = (what: string, name: string | undefined, valid: readonly string[]): void => {
    if (name === undefined || valid.includes(name)) return;
    throw new InputError(`${suite.name} has no ${what} ${JSON.stringify(name)}. ${suggestion(name, valid)}`);
  };
  check("fault", wanted.fault, suite.faults.map(({ id }) => id));
  check("edition", wanted.edition, suite.editions);
  check("variant", wanted.variant, [...new Set(forms.map(({ variant }) => variant))]);
  const fault = suite.faults.find(({ id }) => id === wanted.fault);
  const { variant = fault?.variant, edition = fault?.edition } = wanted;
  const fitting = forms.filter((form) =>
    (variant ?? form.variant) === form.variant && (edition ?? form.edition) === form.edition
  );
  if (fitting.length === 0) throw new InputError(`The variant ${variant} of ${suite.name} has no edition ${edition}.`);
  const rule = fault && suite.catalogue.get(fault.requirement);
  return { ...fitting.find((form) => rule && holdsIn(rule, form.edition)) ?? fitting[0], fault };
}

export async function makeSimulator(
  suite: Suite,
  { variant, edition, fault }: SimulatorChoice,
  world: { clock: Clock; random: Random; dial(uri: string): Promise<Link> },
): Promise<Simulator> {
  const waive = fault && fault.tamper === undefined ? [fault.requirement] : [];
  const rules = new Rules(suite.catalogue, { edition, waive });
  return await suite.simulate({ ...world, rules, variant, edition, tamper: fault?.tamper });
}

/** Serves one connection and closes it. Over HTTP the simulator's name goes in a header. */
export async function visit(simulator: Simulator, link: Link, why: Visit): Promise<HookResult> {
  const named: Link = link.kind !== "http" ? link : {
    kind: link.kind,
    read: (signal) => link.read(signal),
    close: () => link.close(),
    write(bytes, http = {}): Promise<void> {
      const header = http.status === undefined ? "user-agent" : "server";
      return link.write(bytes, { ...http, headers: { [header]: SIMULATOR_NAME, ...http.headers } });
    },
  };
  const close = (): Promise<void> => link.close();
  why.signal.addEventListener("abort", close);
  try {
    return toHookResult(why.signal.aborted ? false : await simulator.serve(named, why));
  } catch (error) {
    if (error instanceof LinkError) return { ...toHookResult(false), error: error.message };
    throw error;
  } finally {
    why.signal.removeEventListener("abort", close);
    await close();
  }
}

export function isSimulated(uri: string | undefined): uri is string {
  return uri !== undefined && /^sim:/i.test(uri);
}

export function choiceFrom(suite: Suite, uri: string, edition: string | undefined): SimulatorChoice {
  try {
    const given = new Parameters(uri, uri.replace(/^sim:\??/i, ""), ["fault", "variant", "edition"]);
    const [fault, variant] = [given.text("fault"), given.text("variant")];
    return chooseSimulator(suite, { fault, variant, edition: given.text("edition") ?? edition });
  } catch (error) {
    throw error instanceof LinkError ? new InputError(error.message) : error;
  }
}

/** A `sim:` target: the reference endpoint behind links in memory, on a clock that never sleeps. */
export async function simulatedRig(
  suite: Suite,
  profile: Profile,
  uri: string,
  seed: string,
): Promise<Rig & { edition: string }> {
  const choice = choiceFrom(suite, uri, profile.edition);
  const clock = new SimulatedClock();
  const listeners = new Map<string, MemoryListener>();
  let crash: unknown;
  const crashed = (error: unknown): HookResult => {
    crash ??= error;
    return toHookResult(false);
  };
  const dial = (address: string): Promise<Link> => {
    const listener = [...listeners.values()].find(({ uri }) => address.startsWith(uri));
    if (listener) return Promise.resolve(listener.dial());
    return Promise.reject(new LinkError("unreachable", `Nothing listens at ${address}.`));
  };
  const make = (): Promise<Simulator> =>
    clock.run(() => makeSimulator(suite, choice, { clock, random: seededRandom(seed, suite.name, "device"), dial }));
  let simulator = await make();

  const routes = new Map<string, Route>();
  const main = { listen: suite.device === "client", kind: undefined };
  for (const [name, { listen, kind = simulator.link ?? suite.link }] of Object.entries({ "": main, ...suite.links })) {
    // An address that a device is told must look like a real one. The top-level domain is reserved, and never resolved.
    const address = `${{ http: "http", stream: "tcp", datagram: "udp" }[kind]}://${name || "main"}.assay.invalid:8080`;
    const connect = (): Promise<Link> => {
      const [near, far] = memoryPair(kind);
      const ended = new AbortController();
      visit(simulator, far, { link: name, args: {}, signal: ended.signal }).catch(crashed);
      return Promise.resolve(near);
    };
    if (listen) listeners.set(name, new MemoryListener(address, kind));
    routes.set(
      name,
      listen
        ? acceptingRoute(listeners.get(name)!, kind)
        : { uri: address, kind, shared: true, slowStart: false, connect },
    );
  }

  const hooks: Record<string, Hook> = {};
  for (const name of Object.keys(simulator.hooks ?? {})) {
    hooks[name] = (call) => Promise.try(() => simulator.hooks![name](call)).then(toHookResult, crashed);
  }
  if (main.listen) {
    hooks.run = (call) => visit(simulator, listeners.get("")!.dial(), { ...call, link: "" }).catch(crashed);
  }

  return {
    clock,
    simulated: true,
    edition: choice.edition,
    settings: settingsOf(suite, profile, simulator.settings),
    routes,
    hooks: { ...hooks, ...profileHooks(profile, clock) },
    run: (work) => clock.run(work),
    async renew(): Promise<void> {
      simulator.stop?.();
      simulator = await make();
    },
    takeCrash: () => [crash, crash = undefined][0],
    async close(): Promise<void> {
      simulator.stop?.();
      await Promise.all([...listeners.values()].map((listener) => listener.close()));
    },
  };
}
