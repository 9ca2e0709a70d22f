/** Where the service may connect, and where it waits for devices that are clients. */
import { lookup } from "node:dns/promises";
import { BlockList, isIP } from "node:net";
import { InputError } from "../../reference/common/errors.ts";
import { LinkError, type Listener } from "../../transports/link.ts";
import { listen, open, schemeOf } from "../../transports/open.ts";
import { parseNetwork } from "../../transports/uri.ts";
import type { Network } from "../engine/rig.ts";

/** Plain data, since the processes that run tests are given it. */
export interface Reach {
  /** Addresses and ranges, each with any ports: `10.1.0.0/16`, `192.0.2.7:5683`, `[2001:db8::/32]:8000-8100`. */
  allow: readonly string[];
  /** The address that listeners bind, the host that devices are told, and the ports to try. Any free port when absent. */
  bind: string;
  advertise: string;
  ports?: readonly [number, number];
}

export const NETWORK_SCHEMES: readonly string[] = ["tcp", "tls", "udp", "http", "https"];

interface Entry {
  addresses: BlockList;
  family: "ipv4" | "ipv6";
  ports: [number, number];
}

export function parseAllowed(text: string): Entry {
  const [, bracketed, plain, low, high] = /^(?:\[([^\]]+)\]|([^:]+))(?::(\d+)(?:-(\d+))?)?$/.exec(text) ?? [];
  const [address, prefix, ...rest] = (bracketed ?? plain ?? text).split("/");
  const version = isIP(address);
  const bits = version === 4 ? 32 : 128;
  if (version === 0 || rest.length > 0 || !/^\d+$/.test(prefix ?? "0") || Number(prefix ?? 0) > bits) {
    throw new InputError(`--allow takes an address or a range, as in 10.1.0.0/16 or 192.0.2.7:8080, and not ${text}.`);
  }
  const family = version === 4 ? "ipv4" : "ipv6";
  const addresses = new BlockList();
  addresses.addSubnet(address, Number(prefix ?? bits), family);
  return { addresses, family, ports: [Number(low ?? 1), Number(high ?? low ?? 65535)] };
}

export function isAllowed(allow: readonly string[], address: string, port: number): boolean {
  // An IPv4 address in IPv6's clothes reaches the IPv4 host, and the unspecified address reaches this one.
  if (/^(::ffff:|::$|0\.)/i.test(address)) return false;
  const family = isIP(address) === 4 ? "ipv4" : "ipv6";
  return allow.map(parseAllowed).some((entry) =>
    entry.family === family && entry.addresses.check(address, family) && port >= entry.ports[0] &&
    port <= entry.ports[1]
  );
}

/** The address to connect to. The name is resolved this once, so it cannot point elsewhere after the check. */
export async function allowedAddress(allow: readonly string[], uri: string): Promise<string> {
  const refuse = (why: string): LinkError => new LinkError("permission", why);
  if (!NETWORK_SCHEMES.includes(schemeOf(uri))) {
    throw refuse(`The service opens no ${schemeOf(uri)}: target; a lab agent beside the device can.`);
  }
  if (uri.includes("#")) throw refuse("A URI's fragment names local files, which is not allowed here.");
  const { hostname, port } = parseNetwork(uri, "open");
  const resolved = isIP(hostname) || allow.length === 0
    ? [hostname].filter(isIP)
    : await lookup(hostname, { all: true }).then((all) => all.map(({ address }) => address), () => []);
  const address = resolved.sort((a, b) => isIP(a) - isIP(b)).find((address) => isAllowed(allow, address, port));
  if (address) return address;
  throw refuse(`${hostname}, port ${port}, is not on this service's allow-list. Ask its operator, or use a lab agent.`);
}

/** HTTP links follow no redirect, so every connection of a run passes through here. */
export function guardedNetwork(reach: Reach): Network {
  return {
    open: async (uri, options) => await open(uri, { ...options, address: await allowedAddress(reach.allow, uri) }),
    async listen(uri, options): Promise<Listener> {
      const [first, last] = reach.ports ?? [0, 0];
      for (let port = first;; port++) {
        try {
          const listener = await listen(`${schemeOf(uri)}://${inUri(reach.bind)}:${port}`, options);
          return { ...listener, uri: listener.uri.replace(/\/\/.*(?=:\d+$)/, `//${inUri(reach.advertise)}`) };
        } catch (error) {
          if (!(error instanceof LinkError && error.code === "busy" && port < last)) throw error;
        }
      }
    },
  };
}

export function inUri(host: string): string {
  return isIP(host) === 6 ? `[${host}]` : host;
}
