/** The server's side of `http://` and `https://`. */
import { headersOf, outgoingHeaders, readBody } from "./http_body.ts";
import { type Link, LinkError, type Listener, MAX_MESSAGE_BYTES, type Message } from "./link.ts";
import { linkClosed, takingTurns } from "./listener.ts";
import { networkError, serverTls } from "./network.ts";
import type { ListenOptions } from "./options.ts";
import { Queue } from "./queue.ts";
import { within } from "./time.ts";
import { boundUri, parseNetwork } from "./uri.ts";

/** The most requests that wait to be read. Further ones are answered with 503. */
const MAX_WAITING_REQUESTS = 256;
const MAX_WAITING_BYTES = 4 * MAX_MESSAGE_BYTES;
/** Milliseconds that a closing server gives its last responses to leave. */
const CLOSING_GRACE = 500;

export interface HttpServer {
  readonly uri: string;
  /** Answers the requests that are still being handled with 503. */
  close(): Promise<void>;
}

const UNAVAILABLE: Message = { bytes: new Uint8Array(0), http: { status: 503 } };

/**
 * Serves HTTP/1.1 and HTTP/2, handling requests concurrently. A request's path is given as a client's link would
 * write it, without the path of `uri`; one outside that path gets 404. `gone` aborts once the server
 * knows that the client left unanswered, which may be late. A handler that throws gives 500.
 */
// deno-lint-ignore require-await -- a bad URI rejects, as it does in `listen`
export async function serveHttp(
  uri: string,
  handler: (request: Message, gone: AbortSignal) => Promise<Message>,
  options: ListenOptions = {},
): Promise<HttpServer> {
  options.signal?.throwIfAborted();
  const address = parseNetwork(uri, "listen");
  const { url, hostname, port } = address;
  const base = url.pathname.replace(/\/$/, "");
  const unanswered = new Set<(reply: Message) => void>();
  let closing: Promise<void> | undefined;

  async function handle(request: Request, gone: AbortSignal): Promise<Message> {
    const { pathname, search } = new URL(request.url);
    if (pathname !== base && !pathname.startsWith(`${base}/`)) return { ...UNAVAILABLE, http: { status: 404 } };
    const http = { method: request.method, path: pathname.slice(base.length) + search, headers: headersOf(request) };
    let bytes: Uint8Array;
    try {
      bytes = await readBody(request);
    } catch (error) {
      return { ...UNAVAILABLE, http: { status: error instanceof LinkError ? 413 : 400 } };
    }
    return closing ? UNAVAILABLE : await handler({ bytes, http }, gone);
  }

  async function respond(request: Request, info: Deno.ServeHandlerInfo): Promise<Response> {
    const { promise, resolve, reject } = Promise.withResolvers<Message>();
    const gone = new AbortController();
    const leave = (): void => {
      if (unanswered.has(resolve)) gone.abort();
    };
    unanswered.add(resolve);
    // `request.signal` would tell sooner, but touching it makes Deno print a warning in the user's output.
    info.completed.then(leave, leave);
    handle(request, gone.signal).then(resolve, reject);
    const { bytes, http: { status = 200, headers } = {} } = await promise.finally(() => unanswered.delete(resolve));
    const body = bytes.length === 0 || [204, 205, 304].includes(status) ? null : new Uint8Array(bytes);
    return new Response(body, { status, headers: outgoingHeaders(headers) });
  }

  let server: Deno.HttpServer<Deno.NetAddr>;
  try {
    server = Deno.serve({
      hostname,
      port,
      ...(url.protocol === "https:" && serverTls(uri, url, options)),
      onListen: () => {},
      onError: () => new Response(null, { status: 500 }),
    }, respond);
  } catch (error) {
    throw networkError(error, address);
  }

  async function stop(): Promise<void> {
    options.signal?.removeEventListener("abort", close);
    for (const answer of unanswered) answer(UNAVAILABLE);
    await within(CLOSING_GRACE, server.shutdown().catch(() => {}));
  }
  const close = (): Promise<void> => closing ??= stop();
  options.signal?.addEventListener("abort", close);
  return { uri: boundUri(address, server.addr.port), close };
}

interface Exchange {
  request: Message;
  answer(reply: Message): void;
}

/** One link at a time, for all clients. */
export async function listenHttp(uri: string, options: ListenOptions): Promise<Listener> {
  const waiting = new Set<Exchange>();
  /** Wakes the open link's reader. */
  let bell: Queue<true> | undefined;

  const server = await serveHttp(uri, (request, gone) =>
    new Promise((answer) => {
      const held = [...waiting].reduce((sum, { request }) => sum + request.bytes.length, request.bytes.length);
      if (gone.aborted || waiting.size >= MAX_WAITING_REQUESTS || held > MAX_WAITING_BYTES) return answer(UNAVAILABLE);
      const exchange = { request, answer };
      waiting.add(exchange);
      // One that has been read keeps its place, or its answer would go to the next client.
      gone.addEventListener("abort", () => {
        waiting.delete(exchange);
        answer(UNAVAILABLE);
      });
      if (bell?.length === 0) bell.push(true);
    }), options);

  function next(done: () => void): Link {
    const arrivals = bell = new Queue<true>();
    const taken: Exchange[] = [];
    return {
      kind: "http",
      write(bytes, http): Promise<void> {
        if (arrivals.ended) return Promise.reject(linkClosed());
        const exchange = taken.shift();
        if (!exchange) return Promise.reject(new LinkError("io", "An HTTP response needs a request to answer."));
        exchange.answer({ bytes: new Uint8Array(bytes), http });
        return Promise.resolve();
      },
      async read(signal): Promise<Message> {
        while (!arrivals.ended) {
          signal?.throwIfAborted();
          const [exchange] = waiting;
          if (waiting.delete(exchange)) {
            taken.push(exchange);
            return exchange.request;
          }
          await arrivals.take(signal);
        }
        throw linkClosed();
      },
      close(): Promise<void> {
        if (!arrivals.ended) {
          arrivals.end(linkClosed());
          for (const exchange of taken.splice(0)) exchange.answer(UNAVAILABLE);
          done();
        }
        return Promise.resolve();
      },
    };
  }
  return takingTurns(server.uri, next, server.close);
}
