/** Puts the service together, for `assay serve` and `assay worker`. */
import { isIP } from "node:net";
import { InputError, messageOf } from "../../reference/common/errors.ts";
import type { Signer } from "../../reports/sign.ts";
import { within } from "../../transports/time.ts";
import { RateLimiter, type Site } from "./guards.ts";
import { DEFAULT_LIMITS, type Limits } from "./limits.ts";
import { inUri, parseAllowed, type Reach } from "./reach.ts";
import { adoptSigner } from "./reports.ts";
import type { Log, Service } from "./service.ts";
import { openStorage, type StorageOptions } from "./storage/open.ts";
import { Pool } from "./work/pool.ts";

export interface ServiceOptions extends StorageOptions {
  limits?: Partial<Limits>;
  reach?: Partial<Reach>;
  signer?: Signer;
  log: Log;
}

const POOL_SIZE = Math.max(2, Math.min(navigator.hardwareConcurrency, 8));

export async function openService(options: ServiceOptions): Promise<Service & AsyncDisposable> {
  const { log } = options;
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const { allow = [], bind = "127.0.0.1", advertise = bind, ports } = options.reach ?? {};
  allow.forEach(parseAllowed);
  const { db, queue } = await openStorage(options, log);
  const pools = { artefacts: new Pool(POOL_SIZE, limits, false), reports: new Pool(POOL_SIZE, limits, true) };
  const close = async (): Promise<void> => {
    await Promise.all([pools.artefacts.close(), pools.reports.close(), queue.close()]);
    await db.destroy();
  };
  const signer = await adoptSigner(db, options.signer);
  return {
    db,
    queue,
    signer,
    limits,
    reach: { allow, bind, advertise, ports },
    log,
    pools,
    [Symbol.asyncDispose]: close,
  };
}

export interface SiteOptions {
  host: string;
  port: number;
  url?: string;
  trustProxy?: boolean;
  tls?: { cert: string; key: string };
}

/** Milliseconds that requests under way get to finish. */
const CLOSING_GRACE = 3000;

export async function openSite(
  service: Service,
  options: SiteOptions,
): Promise<{ url: string; local: string } & AsyncDisposable> {
  const { host, port, tls, trustProxy = false } = options;
  const given = options.url === undefined ? undefined : URL.parse(options.url);
  if (given === null || (given && (given.pathname !== "/" || !/^https?:$/.test(given.protocol)))) {
    throw new InputError("--url takes the service's origin, as in https://assay.example.org.");
  }
  const loopback = host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
  if (!loopback && given?.protocol !== "https:") {
    throw new InputError(
      "Beyond loopback the service needs TLS: give --url https://…, and a reverse proxy or --tls-cert.",
    );
  }
  const closing = new AbortController();
  const site: Site = { ...service, url: "", trustProxy, rates: new RateLimiter(), closing: closing.signal };
  const app = (await import("./app.ts")).createApp(site);
  let server: Deno.HttpServer<Deno.NetAddr>;
  try {
    server = Deno.serve(
      { hostname: host, port, ...tls, onListen: () => {} },
      (request, { remoteAddr }) => app.fetch(request, { address: remoteAddr.hostname }),
    );
  } catch (error) {
    const why = error instanceof Deno.errors.AddrInUse ? "it is in use; choose another with --port" : messageOf(error);
    throw new InputError(`The service cannot listen on port ${port} of ${host}: ${why}.`);
  }
  const local = `${tls ? "https" : "http"}://${inUri(host)}:${server.addr.port}`;
  site.url = given?.origin ?? local;
  return {
    url: site.url,
    local,
    async [Symbol.asyncDispose](): Promise<void> {
      closing.abort();
      await within(CLOSING_GRACE, server.shutdown());
    },
  };
}
