/** The grammar that all target URIs share. */
import { LinkError, type LinkKind } from "./link.ts";

const KINDS = {
  tcp: "stream",
  tls: "stream",
  udp: "datagram",
  http: "http",
  https: "http",
  serial: "stream",
  pty: "stream",
  stdio: "stream",
  exec: "stream",
  "exec-pty": "stream",
  i2c: "datagram",
} as const satisfies Record<string, LinkKind>;

export type Scheme = keyof typeof KINDS;

/** The scheme, in lower case. Throws a `LinkError` unless it is one that has a transport. */
export function schemeOf(uri: string): Scheme {
  const scheme = /^([a-z][a-z0-9+.-]*):/i.exec(uri)?.[1].toLowerCase();
  if (scheme !== undefined && Object.hasOwn(KINDS, scheme)) return scheme as Scheme;
  const meant = uri.startsWith("/dev/i2c")
    ? `i2c:${uri}?address=0x41`
    : uri.startsWith("/dev/")
    ? `serial:${uri}`
    : /^[\w.-]+:\d+$/.test(uri)
    ? `tcp://${uri}`
    : undefined;
  const schemes = Object.keys(KINDS).map((name) => `${name}:`).join(" ");
  throw badUri(uri, `it must begin with one of ${schemes}${meant ? ` (perhaps you mean ${meant})` : ""}`);
}

export function kindOf(uri: string): LinkKind {
  return KINDS[schemeOf(uri)];
}

const SECRET_NAME = String.raw`[\w.-]*(?:pass|pwd|secret|token|key|auth|credential|signature|psk)[\w.-]*|sig|pin`;
const WORD = String.raw`(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|[^\s"'\\])+`;
const SECRET_PARAMETER = new RegExp(String.raw`([?&;](?:${SECRET_NAME})=)[^&#\s]*`, "gi");
const SECRET_ARGUMENT = new RegExp(
  String.raw`((?<=[\s:])(?:--?(?:${SECRET_NAME})(?:=|\s+(?!-))|(?:${SECRET_NAME})=))${WORD}`,
  "gi",
);

/** The URI with `***` for its credentials, and for each parameter or argument whose name suggests a secret. */
export function redact(uri: string): string {
  const hidden = uri
    .replace(/(:\/\/)([^/?#\s]*)@/g, (_, start, user) => `${start}${/^[^:]*:/.exec(user)?.[0] ?? ""}***@`)
    .replace(SECRET_PARAMETER, "$1***");
  return /^exec/i.test(uri) ? hidden.replace(SECRET_ARGUMENT, "$1***") : hidden;
}

export function badUri(uri: string, why: string): LinkError {
  return new LinkError("bad-uri", `${JSON.stringify(redact(uri))} is not a usable URI: ${why}.`);
}

/** What follows the scheme's colon. */
export function afterScheme(uri: string): string {
  return uri.slice(uri.indexOf(":") + 1);
}

/** The `name=value` pairs of a query or a fragment, of which only some names are allowed. */
export class Parameters<Name extends string> {
  readonly #values = new Map<string, string>();

  constructor(readonly uri: string, text: string, names: readonly Name[]) {
    for (const pair of text.split("&").filter(Boolean)) {
      const [name, ...value] = pair.split("=");
      if (!names.includes(name as Name)) {
        const valid = names.length > 0 ? `the valid ones are ${names.join(", ")}` : "this kind of URI takes none";
        throw badUri(uri, `there is no parameter "${name}"; ${valid}`);
      }
      if (this.#values.has(name)) throw badUri(uri, `"${name}" is given twice`);
      if (value.join("") === "") throw badUri(uri, `"${name}" needs a value`);
      this.#values.set(name, unescaped(uri, value.join("=")));
    }
  }

  text(name: Name): string | undefined {
    return this.#values.get(name);
  }

  choice<const T extends string>(name: Name, choices: readonly T[]): T | undefined {
    const value = this.text(name)?.toLowerCase();
    if (value === undefined || choices.includes(value as T)) return value as T | undefined;
    throw badUri(this.uri, `"${name}" must be one of ${choices.join(", ")}`);
  }

  /** Written in decimal, or in hexadecimal after `0x`. */
  integer(name: Name, min: number, max: number): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const value = /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    throw badUri(this.uri, `"${name}" must be a whole number from ${min} to ${max}`);
  }
}

function unescaped(uri: string, text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw badUri(uri, "a percent sign must be written as %25");
  }
}

/** Takes `scheme:PATH?query` apart. */
export function parseDevice<Name extends string>(
  uri: string,
  names: readonly Name[],
  example: string,
): { path: string; parameters: Parameters<Name> } {
  const [path, ...query] = afterScheme(uri).replace(/^\/\/(?=\/)/, "").split("?");
  if (path === "" || /\0|%00/.test(path)) throw badUri(uri, `it must name a device, as in ${example}`);
  return { path: unescaped(uri, path), parameters: new Parameters(uri, query.join("?"), names) };
}

export interface NetworkAddress {
  url: URL;
  /** Without the brackets of an IPv6 address. */
  hostname: string;
  port: number;
}

/** Takes `scheme://host:port` apart. Only HTTP has a path and a query, and only TLS a fragment. */
export function parseNetwork(uri: string, use: "open" | "listen"): NetworkAddress {
  const scheme = schemeOf(uri);
  const url = URL.parse(uri);
  const http = KINDS[scheme] === "http";
  if (!url?.hostname || !afterScheme(uri).startsWith("//") || (!http && url.port === "")) {
    throw badUri(uri, `it must have the form ${scheme}://HOST:PORT, with a port up to 65535`);
  }
  if (!http) {
    new Parameters(uri, url.search.slice(1), []);
    if (url.pathname.length > 1 || url.username || url.password) throw badUri(uri, "it takes only a host and a port");
  }
  if (url.hash && scheme !== "https" && scheme !== "tls") {
    throw badUri(uri, "only https: and tls: take a fragment, which names their certificates");
  }
  const port = url.port === "" ? (scheme === "https" ? 443 : 80) : Number(url.port);
  if (port === 0 && use === "open") throw badUri(uri, "port 0 is only for listening; give the device's port");
  return { url, hostname: url.hostname.replace(/^\[|\]$/g, ""), port };
}

/** The URI that reaches a listener that was given `port`. */
export function boundUri({ url }: NetworkAddress, port: number): string {
  return `${url.protocol}//${url.hostname}:${port}${url.pathname === "/" ? "" : url.pathname}`;
}
