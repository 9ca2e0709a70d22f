/** The engine's hold on a device: its links, its hooks and its time. */
import { type Clock, systemClock } from "../../reference/common/clock.ts";
import { InputError } from "../../reference/common/errors.ts";
import { type Link, LinkError, type Listener } from "../../transports/link.ts";
import { checkTarget, kindOf, listen, open, type OpenOptions, schemeOf } from "../../transports/open.ts";
import { type Hook, hookFrom } from "./hooks.ts";
import type { Route } from "./port.ts";
import { type Profile, settingsOf } from "./profile.ts";
import type { Suite } from "./suite.ts";

export interface Rig {
  clock: Clock;
  /** Whether the device runs in this process, on simulated time. */
  simulated: boolean;
  settings: object;
  /** By the name of the link; "" is the main one. */
  routes: ReadonlyMap<string, Route>;
  hooks: Readonly<Record<string, Hook>>;
  /** All work with the device goes through this, which lets simulated time pass. */
  run<T>(work: () => Promise<T>): Promise<T>;
  /** Replaces a simulated device that a destructive test has used up. */
  renew?(): Promise<void>;
  /** An error that a simulated device has thrown since the last call. */
  takeCrash?(): unknown;
  close(): Promise<void>;
}

/** How links are made. The hosted service puts its allow-list here. */
export interface Network {
  open(uri: string, options: OpenOptions): Promise<Link>;
  listen(uri: string, options: { tls?: { cert: string; key: string } }): Promise<Listener>;
}

export function profileHooks({ hooks = {}, folder }: Profile, clock: Clock): Record<string, Hook> {
  return Object.fromEntries(
    Object.entries(hooks).map(([name, given]) => {
      const hook = typeof given === "string" ? hookFrom(given, folder) : given;
      return [name, (call) => clock.hold(hook(call))] satisfies [string, Hook];
    }),
  );
}

export function acceptingRoute(listener: Listener, kind: Route["kind"]): Route {
  return {
    uri: listener.uri,
    kind,
    shared: false,
    slowStart: true,
    listening: true,
    connect: (signal) => listener.accept(signal),
  };
}

/** A device outside this process. Listeners are started at once, and targets opened when first used. */
export async function realRig(suite: Suite, profile: Profile, network: Network = { open, listen }): Promise<Rig> {
  const settings = settingsOf(suite, profile);
  const options = suite.linkOptions?.(settings) ?? {};
  const { cert, key } = options.tls ?? {};
  const routes = new Map<string, Route>();
  const listeners: Listener[] = [];
  const close = async (): Promise<void> => void await Promise.all(listeners.map((listener) => listener.close()));
  try {
    for (const [name, uri] of Object.entries({ "": mainUri(suite, profile), ...profile.links })) {
      if (name === "" ? profile.listen !== undefined : suite.links?.[name].listen) {
        listeners.push(await network.listen(uri, { tls: cert && key ? { cert, key } : undefined }));
        routes.set(name, acceptingRoute(listeners.at(-1)!, kindOf(uri)));
        continue;
      }
      await checkTarget(uri);
      routes.set(name, {
        uri,
        kind: kindOf(uri),
        shared: ["tcp", "tls", "udp", "http", "https"].includes(schemeOf(uri)),
        slowStart: schemeOf(uri).startsWith("exec") || (name === "" && suite.device === "client"),
        connect: (signal) => network.open(uri, { ...options, signal }),
      });
    }
  } catch (error) {
    await close();
    throw error instanceof LinkError ? new InputError(error.message) : error;
  }
  const hooks = profileHooks(profile, systemClock);
  return { clock: systemClock, simulated: false, settings, routes, hooks, run: (work) => work(), close };
}

/** Throws an `InputError` unless the profile gives one place for the device, of a kind that suits the suite. */
export function mainUri(suite: Suite, { target, listen }: Profile): string {
  const client = suite.device === "client";
  if (target !== undefined && listen !== undefined) {
    throw new InputError("Give a target or a place to listen, not both.");
  }
  if (listen !== undefined && !client) {
    throw new InputError(`In ${suite.name} the device is the server, so give its address with --target.`);
  }
  const uri = target ?? listen;
  if (uri === undefined) {
    throw new InputError(`Say where the device is, with ${client ? "--listen" : "--target"} URI or --device FILE.`);
  }
  checkTransport(suite, uri);
  if (client && target !== undefined && kindOf(uri) === "http") {
    throw new InputError(`In ${suite.name} the device is the client, so give the address to wait on with --listen.`);
  }
  return uri;
}

/** Any transport will do whose kind of link the suite has a binding for. */
export function checkTransport(suite: Suite, uri: string): void {
  if (suite.transports.some((scheme) => scheme !== "sim" && kindOf(`${scheme}:`) === kindOf(uri))) return;
  throw new InputError(`${suite.name} does not run over ${schemeOf(uri)}:, only ${suite.transports.join(", ")}.`);
}
