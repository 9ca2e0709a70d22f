/** RendezvousInfo (3.7): writing it, judging it, and turning it into places to try. */
import { isIPv4, isIPv6 } from "node:net";
import { bigEndian, concatAll, view } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import type { Infer, Schema } from "../common/schema/mod.ts";
import type { FdoId, FdoRules } from "./requirements.ts";
import { Hash, IpAddress, isHashOf, type OwnerAddress, type RendezvousInfo, RV_VARIABLES, s, uint } from "./types.ts";

const VALUES = {
  ip: IpAddress,
  devPort: uint(16),
  ownerPort: uint(16),
  dns: s.text(),
  serverCertHash: Hash,
  caCertHash: Hash,
  userInput: s.bool(),
  wifiSsid: s.text(),
  wifiPassword: s.text(),
  medium: uint(8),
  protocol: s.enumeration({ rest: 0, http: 1, https: 2, tcp: 3, tls: 4, coapTcp: 5, coapUdp: 6 }),
  delay: uint(32),
  external: s.list(s.any()).size({ min: 1 }),
};
const SCHEMAS = VALUES as Record<string, Schema<unknown, FdoId> | undefined>;

/** One directive's variables. */
export type Directive =
  & { [Name in keyof typeof VALUES]?: Infer<typeof VALUES[Name]> }
  & { devOnly?: true; ownerOnly?: true; bypass?: true };

/** What one directive tells one party to do. */
export interface Step {
  /** To be tried in order. */
  uris: string[];
  /** They are the owner's, and TO1 is left out. */
  bypass: boolean;
  /** Seconds to wait afterwards. */
  delay?: number;
  /** Where the directive pins a certificate: judges those of a TLS handshake, the server's own first. */
  accepts?(chain: Uint8Array[]): boolean;
}

/** Variables go in the alphabetical order of their names in the specification. */
const ORDER =
  "bypass caCertHash delay devOnly devPort dns external ip medium ownerOnly ownerPort protocol serverCertHash userInput wifiPassword wifiSsid"
    .split(" ") as (keyof Directive)[];

export function rendezvousInfo(...directives: Directive[]): RendezvousInfo {
  return directives.map((directive) =>
    ORDER.filter((variable) => directive[variable] !== undefined)
      .map((variable) => ({ variable, value: SCHEMAS[variable]?.encode(directive[variable]) }))
  );
}

/** Variables whose value cannot be read are left out. */
export function directivesOf(info: RendezvousInfo): Directive[] {
  return info.map((instructions) =>
    Object.fromEntries(
      instructions.filter(({ variable }) => isKnown(variable)).map(({ variable, value }) => {
        const schema = SCHEMAS[String(variable)];
        return [variable, schema ? value && schema.parse(value) : true];
      }),
    )
  );
}

export function judgeRendezvousInfo(info: RendezvousInfo, rules: FdoRules, path: string): void {
  for (const [index, directive] of directivesOf(info).entries()) {
    const wrong = info[index].find(({ variable }) => directive[variable as keyof Directive] === undefined);
    const place = { path: `${path}[${index}]` };
    const message = `The variable ${wrong?.variable} is unknown, or its value is missing or of the wrong type.`;
    rules.broken("fdo/3.7/values", !!wrong, { message, ...place });
    const useful = info[index].some(({ variable }) => ["ip", "dns", "delay", "external"].includes(String(variable)));
    rules.broken("fdo/3.7/address", !useful, place);
  }
}

/**
 * Media, Wi-Fi and user input are not variables of this implementation. It has no CoAP and no external mechanism, so
 * directives that ask for those give no address.
 */
export function stepsFor(party: "device" | "owner", directives: readonly Directive[]): Step[] {
  return directives.filter((directive) => !directive[party === "device" ? "ownerOnly" : "devOnly"]).map((directive) => {
    const { ip, dns, delay, bypass = false, serverCertHash, caCertHash } = directive;
    const port = party === "device" ? directive.devPort : directive.ownerPort;
    // 3.7 has the owner always use HTTPS, but vouchers in the field state HTTP and mean it for both.
    const protocol = directive.protocol ?? (port === 80 ? "http" : "https");
    const schemes = protocol === "rest" ? ["https", "http"] : protocol.startsWith("coap") ? [] : [protocol];
    const pinned = party === "device" && (serverCertHash || caCertHash);
    const accepts: Step["accepts"] = ([own, ...others]) =>
      !!own && (!serverCertHash || isHashOf(serverCertHash, own)) &&
      (!caCertHash || others.some((other) => isHashOf(caCertHash, other)));
    const uris = party === "owner" && bypass ? [] : schemes.flatMap((scheme) => urisOf(scheme, dns, ip, port));
    return { uris, bypass, delay, ...pinned && { accepts } };
  });
}

/** The name goes before the IP address (3.3.14). */
export function ownerUris(addresses: readonly OwnerAddress[]): string[] {
  return addresses.flatMap(({ protocol, dns, ip, port }) =>
    protocol.startsWith("coap") ? [] : urisOf(protocol, dns, ip, port)
  );
}

/** Throws an `InputError` for a URI that FDO cannot express. */
export function addressOf(uri: string): OwnerAddress & { protocol: "http" | "https" | "tcp" | "tls"; port: number } {
  const url = URL.parse(uri);
  const protocol = (["http", "https", "tcp", "tls"] as const).find((scheme) => url?.protocol === `${scheme}:`);
  if (!url?.hostname || !protocol || url.pathname.length > 1) {
    throw new InputError(`FDO needs an address such as http://host:8080 (or https, tcp, tls; no path), not "${uri}".`);
  }
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const ip = ipBytes(host);
  return { ip, dns: ip ? null : host, port: Number(url.port || (protocol.endsWith("s") ? 443 : 80)), protocol };
}

/** A directive that sends both parties to `uri`. */
export function directiveFor(uri: string): Directive {
  const { ip, dns, port, protocol } = addressOf(uri);
  return { ip: ip ?? undefined, dns: dns ?? undefined, devPort: port, ownerPort: port, protocol };
}

function urisOf(scheme: string, dns?: string | null, ip?: Uint8Array | null, port?: number | null): string[] {
  // A name from a peer stays a host name, and cannot add a path or an option to the URI.
  const hosts = [dns && /^[\w.-]{1,253}$/.test(dns) && dns, ip && ipText(ip)].filter(Boolean);
  return hosts.map((host) => `${scheme}://${host}:${port ?? (scheme.endsWith("s") ? 443 : 80)}`);
}

function ipText(ip: Uint8Array): string {
  if (ip.length !== 16) return ip.join(".");
  const groups = Array.from({ length: 8 }, (_, index) => view(ip).getUint16(2 * index).toString(16));
  return groups.join(":").startsWith("0:0:0:0:0:ffff:") ? ip.subarray(12).join(".") : `[${groups.join(":")}]`;
}

function ipBytes(host: string): Uint8Array | null {
  if (isIPv4(host)) return Uint8Array.from(host.split("."), Number);
  if (!isIPv6(host)) return null;
  const [head, tail = []] = host.split("::").map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail];
  return concatAll(groups.map((group) => bigEndian(parseInt(group, 16), 2)));
}

function isKnown(variable: unknown): boolean {
  return typeof variable === "string" && Object.hasOwn(RV_VARIABLES, variable);
}
