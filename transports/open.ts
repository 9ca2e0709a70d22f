/** From a URI to a link. Each transport is loaded when it is first used. */
import type { Link, Listener } from "./link.ts";
import type { ListenOptions, OpenOptions } from "./options.ts";
import { badUri, parseNetwork, schemeOf } from "./uri.ts";

export type { I2cOptions, ListenOptions, OpenOptions, PolledReply } from "./options.ts";
export { kindOf, redact, schemeOf } from "./uri.ts";

/** Connects to the device at `uri`. Rejects with a `LinkError`, or with the reason of an aborted signal. */
export async function open(uri: string, options: OpenOptions = {}): Promise<Link> {
  options.signal?.throwIfAborted();
  switch (schemeOf(uri)) {
    case "tcp":
    case "tls":
      return (await import("./tcp.ts")).openTcp(uri, options);
    case "udp":
      return (await import("./udp.ts")).openUdp(uri, options);
    case "http":
    case "https":
      return (await import("./http_client.ts")).openHttp(uri, options);
    case "serial":
      return (await import("./serial/port.ts")).openSerial(uri);
    case "exec":
      return (await import("./exec.ts")).openExec(uri);
    case "exec-pty":
      return (await import("./exec.ts")).openExecPty(uri);
    case "i2c":
      return (await import("./i2c/link.ts")).openI2c(uri, options.i2c);
    case "pty":
    case "stdio":
      throw badUri(uri, "it is for listening; a terminal that exists is opened as serial:PATH");
  }
}

/** Rejects with a `LinkError` where the address or a parameter of a target is miswritten. Opens nothing. */
export async function checkTarget(uri: string): Promise<void> {
  const scheme = schemeOf(uri);
  if (scheme === "serial") (await import("./serial/settings.ts")).parseSerial(uri);
  else if (scheme === "i2c") (await import("./i2c/settings.ts")).parseI2c(uri);
  else if (["tcp", "tls", "udp", "http", "https"].includes(scheme)) parseNetwork(uri, "open");
}

/** Waits for peers at `uri`. Rejects with a `LinkError`, or with the reason of an aborted signal. */
export async function listen(uri: string, options: ListenOptions = {}): Promise<Listener> {
  const { signal } = options;
  signal?.throwIfAborted();
  const listener = await start(uri, options);
  const close = (): Promise<void> => {
    signal?.removeEventListener("abort", close);
    return listener.close();
  };
  if (signal?.aborted) {
    await close();
    throw signal.reason;
  }
  signal?.addEventListener("abort", close);
  return { uri: listener.uri, accept: (signal) => listener.accept(signal), close };
}

async function start(uri: string, options: ListenOptions): Promise<Listener> {
  switch (schemeOf(uri)) {
    case "tcp":
    case "tls":
      return (await import("./tcp.ts")).listenTcp(uri, options);
    case "udp":
      return (await import("./udp.ts")).listenUdp(uri);
    case "http":
    case "https":
      return (await import("./http.ts")).listenHttp(uri, { tls: options.tls });
    case "pty":
      return (await import("./serial/pty.ts")).listenPty(uri);
    case "serial":
      return (await import("./serial/port.ts")).listenSerial(uri);
    case "stdio":
      return (await import("./stdio.ts")).listenStdio(uri);
    default:
      throw badUri(uri, "listening takes tcp:, tls:, udp:, http:, https:, pty:, serial: or stdio:");
  }
}
