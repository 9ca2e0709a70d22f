/** What the network transports share: their errors, deadlines and certificates. */
import { LinkError } from "./link.ts";
import { DEFAULT_CONNECT_TIMEOUT, type ListenOptions, type OpenOptions } from "./options.ts";
import { badUri, type NetworkAddress, Parameters } from "./uri.ts";

/** Deno, its fetch and its Node layer name the same failure in three ways, so the whole chain of causes is searched. */
function describe(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const own = `${error.name} ${"code" in error ? error.code : ""} ${error.message.replace(/\w+:\/\/\S+/g, "")}`;
  return error.cause ? `${own} ${describe(error.cause)}` : own;
}

function innermost(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause ? innermost(error.cause) : error.message.replace(/^error sending request.*?\):\s/, "");
}

/** Puts a socket's failure into words. */
export function networkError(error: unknown, { url, hostname, port }: NetworkAddress): LinkError {
  if (error instanceof LinkError) return error;
  const where = `${url.hostname}:${port}`;
  const text = describe(error);
  const said = innermost(error);
  const known: [RegExp, LinkError["code"], string][] = [
    [/NotCapable/, "permission", `Deno may not use ${where}: run it with --allow-net.`],
    [/refused/i, "unreachable", `Nothing is listening at ${where}: start the device, or check the port.`],
    [/AddrInUse/i, "busy", `Another program is listening at ${where}: stop it, or use port 0 for any free port.`],
    [/AddrNotAvail/i, "not-found", `${hostname} is not an address of this machine: use 127.0.0.1 or 0.0.0.0.`],
    [/lookup|dns error|ENOTFOUND|EAI_/i, "not-found", `The name ${hostname} does not resolve: check its spelling.`],
    [/PermissionDenied|EACCES/, "permission", `The system forbids using ${where}: try a port above 1023.`],
    [/unreach|no route|timed ?out/i, "unreachable", `${where} cannot be reached: check the address and the network.`],
    [/EMSGSIZE/, "too-large", `The message for ${where} does not fit in one datagram.`],
    [
      /peer certificate/i,
      "io",
      `The certificate of ${where} is not accepted (${said}): it must be valid for ${hostname}, and its authority ` +
      "must be given by adding #ca=FILE to the URI.",
    ],
    [
      /corrupt message|fatal alert|handshake/i,
      "io",
      `TLS with ${where} failed (${said}): check that both ends use TLS, and whether a client certificate is needed.`,
    ],
    [/reset|broken ?pipe|closed before|eof|aborted/i, "closed", `The peer at ${where} closed the connection.`],
  ];
  const [, code, message] = known.find(([pattern]) => pattern.test(text)) ??
    [null, "io" as const, `The link with ${where} failed: ${said}.`];
  return new LinkError(code, message, { cause: error });
}

/** Runs `connect` until it is done, the time is up or the caller gives up. It must undo its work on an abort. */
export async function connecting<T>(
  address: NetworkAddress,
  { signal, timeout = DEFAULT_CONNECT_TIMEOUT }: OpenOptions,
  connect: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const { promise: stopped, reject } = Promise.withResolvers<never>();
  const stop = (reason: unknown): void => {
    reject(reason);
    controller.abort(reason);
  };
  const giveUp = (): void => stop(signal?.reason);
  const late = `${address.url.host} did not answer within ${timeout} ms: check the address, and any firewall.`;
  const timer = setTimeout(() => stop(new LinkError("unreachable", late)), timeout);
  signal?.addEventListener("abort", giveUp);
  try {
    return await Promise.race([stopped, connect(controller.signal)]);
  } catch (error) {
    throw controller.signal.aborted ? controller.signal.reason : networkError(error, address);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", giveUp);
  }
}

type Pems = NonNullable<OpenOptions["tls"]>;

/** The PEM texts that the fragment names, over those that were given. */
function pems(uri: string, url: URL, names: readonly (keyof Pems)[], given: Pems = {}): Pems {
  const parameters = new Parameters(uri, url.hash.slice(1), names);
  const found = { ...given };
  for (const name of names) {
    const file = parameters.text(name);
    try {
      if (file !== undefined) found[name] = Deno.readTextFileSync(file);
    } catch (cause) {
      const code = cause instanceof Deno.errors.NotFound ? "not-found" : "permission";
      throw new LinkError(code, `The TLS "${name}" file ${file} cannot be read: check its name and its permissions.`);
    }
    if (found[name]?.includes(name === "key" ? "PRIVATE KEY-----" : "CERTIFICATE-----") === false) {
      throw badUri(uri, `its "${name}" must be a ${name === "key" ? "private key" : "certificate"} in PEM form`);
    }
  }
  if (!found.cert !== !found.key) throw badUri(uri, '"cert" and "key" must be given together');
  return found;
}

/** A client's TLS settings, as Deno takes them. */
export function clientTls(
  uri: string,
  url: URL,
  options: OpenOptions,
): { caCerts: string[] } | Deno.TlsCertifiedKeyPem & { caCerts: string[] } {
  const { ca, cert, key } = pems(uri, url, ["ca", "cert", "key"], options.tls);
  return { caCerts: ca ? [ca] : [], ...(cert && key && { cert, key }) };
}

export function serverTls(uri: string, url: URL, options: ListenOptions): Deno.TlsCertifiedKeyPem {
  const { cert, key } = pems(uri, url, ["cert", "key"], options.tls);
  if (!cert || !key) throw badUri(uri, "a TLS server needs a certificate: add #cert=FILE&key=FILE");
  return { cert, key };
}
