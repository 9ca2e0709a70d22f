/** A reference endpoint on a real link, for `assay simulate`. */
import { systemClock } from "../../reference/common/clock.ts";
import { InputError } from "../../reference/common/errors.ts";
import { seededRandom, systemRandom } from "../../reference/common/random.ts";
import { serveHttp } from "../../transports/http.ts";
import { type Link, LinkError, type Listener } from "../../transports/link.ts";
import { listen, open, schemeOf } from "../../transports/open.ts";
import type { Device } from "./device.ts";
import { type Hook, toHookResult } from "./hooks.ts";
import { checkTransport } from "./rig.ts";
import { chooseSimulator, makeSimulator, visit } from "./simulation.ts";
import type { Simulator, Suite } from "./suite.ts";

export interface ServeOptions {
  listen?: string;
  /** Where a client connects. */
  target?: string;
  /** Where the suite's further links listen. Each is otherwise put on a free loopback port, or a new terminal. */
  links?: Readonly<Record<string, string>>;
  fault?: string;
  variant?: string;
  edition?: string;
  seed?: string;
  /** Serves the simulator's hooks on a loopback port, and names them in `device`. */
  hooks?: boolean;
  /** Called with whatever the endpoint throws. */
  onError?(error: unknown): void;
}

export interface ServedSimulator {
  /** Where it listens, or connects. */
  uri: string;
  /** The profile that tests it. */
  device: Device;
  /** Resolves when its main listener is gone, as standard input is at its end. */
  ended: Promise<void>;
  close(): Promise<void>;
}

/** Milliseconds between the attempts of a client that no hook drives. */
const REDIAL_PAUSE = 100;
const LOOPBACK = { http: "http://127.0.0.1:0", stream: "tcp://127.0.0.1:0", datagram: "udp://127.0.0.1:0" };

export async function serveSimulator(suite: Suite, options: ServeOptions): Promise<ServedSimulator> {
  const client = suite.device === "client";
  const { target, seed, onError = console.error } = options;
  const given = options.listen ?? (client ? target : undefined);
  if (given === undefined) {
    throw new InputError(
      client ? "Say where to connect, with --target URI." : "Say where to listen, with --listen URI.",
    );
  }
  checkTransport(suite, given);
  const choice = chooseSimulator(suite, options);
  const random = seed === undefined ? systemRandom : seededRandom(seed, suite.name, "device");
  const simulator = await makeSimulator(suite, choice, { clock: systemClock, random, dial: (uri) => open(uri) });

  const over = new AbortController();
  const { signal } = over;
  const closers: { close(): Promise<void> }[] = [];
  const close = async (): Promise<void> => {
    over.abort();
    simulator.stop?.();
    await Promise.all(closers.map((closer) => closer.close()));
  };
  const listenAt = async (uri: string): Promise<Listener> => {
    const listener = await listen(uri);
    closers.push(listener);
    return listener;
  };
  const serveAll = async (listener: Listener, name: string): Promise<void> => {
    for (let link; (link = await listener.accept().catch(() => undefined));) {
      visit(simulator, link, { link: name, args: {}, signal }).catch(onError);
    }
  };

  try {
    const main = options.listen === undefined ? undefined : await listenAt(options.listen);
    const links: Record<string, string> = {};
    for (const [name, { listen, kind }] of Object.entries(suite.links ?? {})) {
      const uri = options.links?.[name] ?? (kind ? LOOPBACK[kind] : besides(given, suite));
      const listener = listen ? undefined : await listenAt(uri);
      if (listener) serveAll(listener, name);
      links[name] = listener?.uri ?? uri;
    }
    const hooks = hooksOf(simulator);
    const dial = (uri: string, signal: AbortSignal): Promise<Link> => main?.accept(signal) ?? open(uri, { signal });
    const ended = client ? driveClient(simulator, dial, target, hooks, signal, onError) : serveAll(main!, "");
    const device: Device = {
      ...(main ? { target: main.uri } : { listen: target }),
      edition: choice.edition,
      simulator: true,
      settings: simulator.settings,
      links,
    };
    if (options.hooks && Object.keys(hooks).length > 0) {
      const control = await serveHooks(hooks, signal, onError);
      closers.push(control);
      device.hooks = Object.fromEntries(Object.keys(hooks).map((name) => [name, `${control.uri}/${name}`]));
    }
    return { uri: main?.uri ?? given, device, ended, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** A further link of the same sort as the main one. */
function besides(main: string, suite: Suite): string {
  const scheme = schemeOf(main);
  if (scheme === "pty") return "pty:";
  return scheme === "tcp" || scheme === "udp" ? `${scheme}://127.0.0.1:0` : LOOPBACK[suite.link];
}

function hooksOf({ hooks = {} }: Simulator): Record<string, Hook> {
  return Object.fromEntries(
    Object.keys(hooks).map((name): [string, Hook] => [name, async (call) => toHookResult(await hooks[name](call))]),
  );
}

/** Runs the client over and over, until the `run` hook that this adds is first called. From then on it waits for that. */
async function driveClient(
  simulator: Simulator,
  dial: (uri: string, signal: AbortSignal) => Promise<Link>,
  target: string = "",
  hooks: Record<string, Hook>,
  over: AbortSignal,
  onError: (error: unknown) => void,
): Promise<void> {
  let latest = new AbortController();
  const once: Hook = async (call) => {
    try {
      return await visit(simulator, await dial(call.args.uri ?? target, call.signal), { ...call, link: "" });
    } catch (error) {
      if (!(error instanceof LinkError) && !call.signal.aborted) onError(error);
      return toHookResult(false);
    }
  };
  hooks.run = (call) => {
    // The last caller's leaving may not have been noticed yet, and a terminal has room for only one client.
    latest.abort();
    latest = new AbortController();
    return once({ ...call, signal: AbortSignal.any([call.signal, latest.signal]) });
  };
  const signal = AbortSignal.any([over, latest.signal]);
  // Port 0 stands for a port that only the hook can tell.
  while (!signal.aborted && !/:0(\/|$)/.test(target)) {
    await once({ args: {}, signal });
    if (!signal.aborted) await systemClock.sleep(REDIAL_PAUSE);
  }
  if (!over.aborted) await new Promise((resolve) => over.addEventListener("abort", resolve));
}

/** The path has a random part, so that only who can read the written profile can call the hooks. */
function serveHooks(
  hooks: Record<string, Hook>,
  over: AbortSignal,
  onError: (error: unknown) => void,
): Promise<{ uri: string; close(): Promise<void> }> {
  return serveHttp(`${LOOPBACK.http}/${crypto.randomUUID()}`, async ({ bytes, http }, gone) => {
    const { pathname, searchParams } = new URL(http!.path!, LOOPBACK.http);
    const name = pathname.slice(1);
    if (!Object.hasOwn(hooks, name)) return { bytes: new Uint8Array(0), http: { status: 404 } };
    const { ok, output } = await hooks[name]({
      args: Object.fromEntries(searchParams),
      input: bytes.length > 0 ? bytes : undefined,
      signal: AbortSignal.any([gone, over]),
    }).catch((error) => (onError(error), toHookResult(false)));
    return { bytes: output, http: { status: ok ? 200 : 422 } };
  });
}
