/** The client's side of `http://` and `https://`. */
import { Buffer } from "node:buffer";
import { unescape } from "node:querystring";
import { headersOf, outgoingHeaders, readBody } from "./http_body.ts";
import { type HttpHead, type Link, LinkError, type Message } from "./link.ts";
import { linkClosed } from "./listener.ts";
import { clientTls, networkError } from "./network.ts";
import type { OpenOptions } from "./options.ts";
import { Queue } from "./queue.ts";
import { parseNetwork } from "./uri.ts";

/** No connection is made until the first request. */
export async function openHttp(uri: string, options: OpenOptions): Promise<Link> {
  const address = parseNetwork(uri, "open");
  const { url } = address;
  const secure = url.protocol === "https:";
  const { address: ip } = options;
  const tunnel = ip && secure ? await (await import("./tunnel.ts")).openTunnel(ip, address.port) : undefined;
  // Deno's own "tcp" proxy drops TLS.
  const proxy = tunnel
    ? { url: tunnel.url }
    : ip
    ? { transport: "tcp" as const, hostname: ip, port: address.port }
    : undefined;
  let client: Deno.HttpClient;
  try {
    client = Deno.createHttpClient({ allowHost: true, proxy, ...(secure && clientTls(uri, url, options)) });
  } catch (error) {
    tunnel?.close();
    throw networkError(error, address);
  }
  const inbox = new Queue<Message | LinkError>();
  const inFlight = new Set<AbortController>();
  let delivered: Promise<void> = Promise.resolve();
  let closing: Promise<void> | undefined;

  async function exchange(bytes: Uint8Array, head: HttpHead): Promise<Message | LinkError> {
    const controller = new AbortController();
    inFlight.add(controller);
    try {
      const method = head.method ?? (bytes.length > 0 ? "POST" : "GET");
      const response = await fetch(requestUrl(url, head.path ?? ""), {
        client,
        method,
        headers: requestHeaders(url, head),
        body: bytes.length === 0 && /^(GET|HEAD)$/i.test(method) ? null : new Uint8Array(bytes),
        redirect: "manual",
        signal: controller.signal,
      });
      return { bytes: await readBody(response), http: { status: response.status, headers: headersOf(response) } };
    } catch (error) {
      return networkError(error, address);
    } finally {
      inFlight.delete(controller);
    }
  }

  return {
    kind: "http",
    write(bytes, head = {}): Promise<void> {
      if (closing) return Promise.reject(linkClosed());
      const outcome = exchange(bytes, head);
      delivered = delivered.then(async () => inbox.push(await outcome));
      return Promise.resolve();
    },
    async read(signal): Promise<Message> {
      if (closing) throw linkClosed();
      const outcome = await inbox.take(signal);
      if (outcome instanceof LinkError) throw outcome;
      return outcome;
    },
    close(): Promise<void> {
      inbox.end(linkClosed());
      for (const controller of inFlight) controller.abort();
      return closing ??= delivered.then(() => client.close()).finally(() => tunnel?.close());
    },
  };
}

/** The target with `path` appended. Whatever `path` holds, the host stays the target's. */
function requestUrl(target: URL, path: string): URL {
  const [tail, ...query] = path.split("?");
  const url = new URL(target.origin);
  url.pathname = tail === "" ? target.pathname : `${target.pathname.replace(/\/$/, "")}/${tail.replace(/^\//, "")}`;
  url.search = [target.search.slice(1), query.join("?")].filter(Boolean).join("&");
  return url;
}

function requestHeaders({ username, password }: URL, head: HttpHead): Headers {
  const headers = outgoingHeaders(head.headers);
  // The body to judge is the one that the device made, not one that was unpacked on the way.
  if (!headers.has("accept-encoding")) headers.set("accept-encoding", "identity");
  if ((username || password) && !headers.has("authorization")) {
    headers.set("authorization", `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString("base64")}`);
  }
  return headers;
}
