/** Following RendezvousInfo (3.7): the device's search for its owner, and the owner's for a rendezvous server. */
import { isIP } from "node:net";
import { type Link, LinkError } from "../../transports/link.ts";
import { type Exchange, exchangeOver, RunFailure } from "./client.ts";
import type { Device } from "./device.ts";
import type { Blob } from "./messages.ts";
import { type Ownership, register, type Registration } from "./owner.ts";
import type { FdoEnvironment } from "./party.ts";
import { directivesOf, ownerUris, type Step, stepsFor } from "./rendezvous_info.ts";

const DEFAULT_DELAY = 120;
const MAX_REDIRECTS = 5;
/** Of one name. */
const MAX_ADDRESSES = 256;

export interface JourneyOptions {
  /** Opens a link for one run. The URI comes from the voucher or from a peer, and `address` from `resolve`. */
  connect(uri: string, options?: { address?: string }): Link | Promise<Link>;
  /** As `connect`, and fails unless `accepts` takes the TLS server's certificates. Without it, no pin is ever met. */
  connectPinned?(
    uri: string,
    accepts: (chain: Uint8Array[]) => boolean,
    options?: { address?: string },
  ): Link | Promise<Link>;
  /** The IP addresses of a name, which are each tried. Without it, names are left to `connect`. */
  resolve?(name: string): string[] | Promise<string[]>;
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
    ...rules.waived("fdo/3.7/certificate-hash") && { serverCertHash: undefined, caCertHash: undefined },
  }));
  const steps = stepsFor("device", directives).slice(0, rules.waived("fdo/3.7/next-directive") ? 1 : undefined);
  for (let left = options.rounds ?? 1; left > 0; left--) {
    for (const [index, { uris, bypass, delay, accepts }] of steps.entries()) {
      for (const uri of uris) {
        const blob = bypass ? undefined : await findOwner(device, uri, options, accepts);
        const transfer = (exchange: Exchange): Promise<unknown> => device.transfer(exchange, blob);
        for (const owner of bypass ? [uri] : blob ? ownersOf(blob, environment) : []) {
          if (await attempt(environment, owner, options, transfer, bypass ? accepts : undefined)) return true;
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

function ownersOf(blob: Blob, { rules }: FdoEnvironment): string[] {
  const lists = blob.value.payload.value.addresses.map((address) => ownerUris([address]));
  if (rules.waived("fdo/3.3.14/name-first")) lists.forEach((uris) => uris.reverse());
  return (rules.waived("fdo/4.3/first-address") ? lists.toReversed() : lists).flat();
}

async function findOwner(
  device: Device,
  first: string,
  options: JourneyOptions,
  accepts: Step["accepts"],
): Promise<Blob | undefined> {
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
      // A pin is for the server that the directive names, and not for another that it redirects to.
      new URL(uri).origin === new URL(first).origin ? accepts : undefined,
    );
    if (blob) return blob;
  }
  return undefined;
}

/** Runs one protocol over a new link, at each address of the host until it succeeds. Undefined where it never does. */
export async function attempt<T>(
  { clock, rules }: FdoEnvironment,
  uri: string,
  options: JourneyOptions,
  protocol: (exchange: Exchange) => Promise<T>,
  accepts?: Step["accepts"],
): Promise<T | undefined> {
  const { timeout, onFailure, resolve } = options;
  const host = URL.parse(uri)?.hostname.replace(/^\[|\]$/g, "");
  const addresses = resolve && host && !isIP(host) ? await resolve(host) : [undefined];
  if (addresses.length === 0) onFailure?.(uri, `The name ${host} does not resolve.`);
  const firstOnly = rules.waived("fdo/3.7/all-addresses") || rules.waived("fdo/3.7/owner-addresses");
  for (const address of addresses.slice(0, firstOnly ? 1 : MAX_ADDRESSES)) {
    let link: Link | undefined;
    try {
      link = await connectTo(uri, address, options, accepts);
      return await protocol(exchangeOver(link, clock, rules, timeout));
    } catch (error) {
      if (!(error instanceof RunFailure || error instanceof LinkError)) throw error;
      onFailure?.(uri, error.message);
    } finally {
      await link?.close();
    }
  }
  return undefined;
}

function connectTo(
  uri: string,
  address: string | undefined,
  { connect, connectPinned }: JourneyOptions,
  accepts: Step["accepts"],
): Link | Promise<Link> {
  if (!accepts || !/^(https|tls):/.test(uri)) return connect(uri, { address });
  if (!connectPinned) throw new RunFailure("The directive pins a certificate, and there is no means to check it.");
  return connectPinned(uri, accepts, { address });
}
