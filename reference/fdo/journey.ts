/** Following RendezvousInfo (3.7): the device's search for its owner, and the owner's for a rendezvous server. */
import { type Link, LinkError } from "../../transports/link.ts";
import { type Exchange, exchangeOver, RunFailure } from "./client.ts";
import type { Device } from "./device.ts";
import { type Ownership, register, type Registration } from "./owner.ts";
import type { FdoEnvironment } from "./party.ts";
import { directivesOf, ownerUris, stepsFor } from "./rendezvous_info.ts";

const DEFAULT_DELAY = 120;
const MAX_REDIRECTS = 5;

export interface JourneyOptions {
  /** Opens a link for one run. The URI comes from the voucher or from a peer. */
  connect(uri: string): Link | Promise<Link>;
  /** Passes through the directives before giving up; one by default. */
  rounds?: number;
  /** Milliseconds to wait for each reply. */
  timeout?: number;
  /** Told why each attempt failed. */
  onFailure?(uri: string, reason: string): void;
}

/** Tries each directive until TO2 succeeds. False if none does, or if the device is dormant. */
export async function onboard(device: Device, options: JourneyOptions): Promise<boolean> {
  const { environment, credential, environment: { clock, random, rules } } = device;
  if (!credential?.active && !(credential && rules.waived("fdo/5.6/idle"))) return false;
  const directives = directivesOf(credential!.rendezvousInfo).map((directive) => ({
    ...directive,
    ...rules.waived("fdo/3.7/owner-only") && { ownerOnly: undefined },
    ...rules.waived("fdo/3.7.1/bypass") && { bypass: undefined },
  }));
  const steps = stepsFor("device", directives).slice(0, rules.waived("fdo/3.7/next-directive") ? 1 : undefined);
  for (let left = options.rounds ?? 1; left > 0; left--) {
    for (const [index, { uris, bypass, delay }] of steps.entries()) {
      for (const uri of uris) {
        const blob = bypass ? undefined : await findOwner(device, uri, options);
        const owners = bypass ? [uri] : blob ? ownerUris(blob.value.payload.value.addresses) : [];
        for (const owner of owners) {
          if (await attempt(environment, owner, options, (exchange) => device.transfer(exchange, blob))) return true;
        }
      }
      const last = index === steps.length - 1;
      if (last && left === 1) return false;
      const seconds = rules.waived("fdo/3.7/delay") ? 0 : delay ?? (last ? DEFAULT_DELAY : 0);
      if (seconds > 0) await clock.sleep(seconds * random.int(750, 1250));
    }
  }
  return false;
}

/** Registers with the first of the voucher's rendezvous servers that accepts. The result is the granted seconds. */
export async function announce(
  environment: FdoEnvironment,
  ownership: Ownership,
  registration: Registration,
  options: JourneyOptions,
): Promise<number | undefined> {
  const directives = directivesOf(ownership.voucher.header.value.rendezvousInfo)
    .map((directive) => ({
      ...directive,
      ...environment.rules.waived("fdo/3.7/device-only") && { devOnly: undefined },
    }));
  for (const uri of stepsFor("owner", directives).flatMap(({ uris }) => uris)) {
    const granted = await attempt(
      environment,
      uri,
      options,
      (exchange) => register(environment, exchange, ownership, registration),
    );
    if (granted) return granted.waitSeconds;
  }
  return undefined;
}

async function findOwner(
  device: Device,
  first: string,
  options: JourneyOptions,
): Promise<Awaited<ReturnType<Device["findOwner"]>> | undefined> {
  let target: { uri: string; path?: string } | undefined = { uri: first };
  for (let hops = 0; target && hops <= MAX_REDIRECTS; hops++) {
    const { uri, path }: { uri: string; path?: string } = target;
    target = undefined;
    const blob = await attempt(
      device.environment,
      uri,
      options,
      (exchange) =>
        device.findOwner(exchange, path).catch((failure) => {
          const url = failure instanceof RunFailure && failure.redirect ? URL.parse(failure.redirect, uri) : null;
          const follows = url && /^https?:$/.test(url.protocol) &&
            !device.environment.rules.waived("fdo/5.4.1/redirect");
          if (follows) target = { uri: url.origin, path: url.pathname === "/" ? undefined : url.pathname + url.search };
          throw failure;
        }),
    );
    if (blob) return blob;
  }
  return undefined;
}

/** Runs one protocol over a new link. Undefined where the link or the run fails. */
export async function attempt<T>(
  { clock, rules }: FdoEnvironment,
  uri: string,
  { connect, timeout, onFailure }: JourneyOptions,
  protocol: (exchange: Exchange) => Promise<T>,
): Promise<T | undefined> {
  let link: Link | undefined;
  try {
    link = await connect(uri);
    return await protocol(exchangeOver(link, clock, rules, timeout));
  } catch (error) {
    if (!(error instanceof RunFailure || error instanceof LinkError)) throw error;
    onFailure?.(uri, error.message);
    return undefined;
  } finally {
    await link?.close();
  }
}
