/**
 * 3.2: HTTP/2 on TLS 1.3, over any stream. The `https:` transport cannot be used for this, because it also takes older
 * versions of both.
 */
import { Buffer } from "node:buffer";
import * as http2 from "node:http2";
import { Duplex } from "node:stream";
import * as tls from "node:tls";
import { type Link, LinkError, MAX_MESSAGE_BYTES, type Message } from "../../transports/link.ts";
import { Queue } from "../../transports/queue.ts";
import { concatAll } from "../common/bytes.ts";
import { messageOf } from "../common/errors.ts";

export interface Versions {
  /** TLS 1.3 alone when absent. */
  versions?: [min: tls.SecureVersion, max: tls.SecureVersion];
  /** Those of ALPN; h2 when absent. */
  protocols?: string[];
}

function tlsOptions(
  { versions = ["TLSv1.3", "TLSv1.3"], protocols = ["h2"] }: Versions,
): tls.TlsOptions & tls.ConnectionOptions {
  return { minVersion: versions[0], maxVersion: versions[1], ALPNProtocols: protocols };
}

function duplexOf(link: Link): Duplex {
  const duplex = new Duplex({
    read: () => void link.read().then(({ bytes }) => duplex.push(Buffer.from(bytes)), () => duplex.destroy()),
    write: (chunk, _, done) => void link.write(new Uint8Array(chunk)).then(() => done(), () => duplex.destroy()),
    destroy: (_, done) => void link.close().then(() => done(null), () => done(null)),
  });
  return duplex.on("error", () => {});
}

function bodyOf(stream: http2.Http2Stream): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  return new Promise((resolve, reject) => {
    stream.on(
      "data",
      (chunk: Uint8Array) => (size += chunk.length) > MAX_MESSAGE_BYTES ? stream.destroy() : chunks.push(chunk),
    );
    stream.on("end", () => resolve(concatAll(chunks))).on("error", reject).on(
      "close",
      () => reject(new Error("it closed")),
    );
  });
}

const plainHeaders = (headers: object): Record<string, string> =>
  Object.fromEntries(
    Object.entries(headers).filter(([name]) => !name.startsWith(":")).map(([name, value]) => [name, String(value)]),
  );

/** Serves one connection, until it ends. `cert` and `key` are PEM. */
export function serveHttps(
  link: Link,
  options: { cert: string; key: string } & Versions,
  handle: (request: Message) => Message,
): Promise<void> {
  const duplex = duplexOf(link);
  const server = tls.createServer({ cert: options.cert, key: options.key, ...tlsOptions(options) });
  const sessions = http2.createServer().on("sessionError", () => duplex.destroy());
  server.on("tlsClientError", () => duplex.destroy());
  server.on(
    "secureConnection",
    (socket) => socket.alpnProtocol === "h2" ? sessions.emit("connection", socket) : duplex.destroy(),
  );
  sessions.on("stream", (stream: http2.ServerHttp2Stream, headers: http2.IncomingHttpHeaders) => {
    bodyOf(stream).then((bytes) => {
      const reply = handle({
        bytes,
        http: { method: headers[":method"], path: headers[":path"], headers: plainHeaders(headers) },
      });
      const empty = reply.bytes.length === 0;
      const length = empty ? {} : { "content-length": reply.bytes.length };
      stream.respond({ ":status": reply.http?.status ?? 200, ...reply.http?.headers, ...length }, { endStream: empty });
      if (!empty) stream.end(reply.bytes);
    }).catch(() => stream.destroy());
  });
  server.emit("connection", duplex);
  return new Promise((resolve) => duplex.on("close", resolve));
}

export interface HttpsLink extends Link {
  socket: tls.TLSSocket;
}

/** An HTTP link to `url`, over a stream that reaches it. Without `ca`, the server's certificate is not checked. */
export async function connectHttps(
  link: Link,
  url: URL,
  options: { ca: string | undefined } & Versions,
): Promise<HttpsLink> {
  const duplex = duplexOf(link);
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const servername = /^[\d.]+$|:/.test(host) ? undefined : host;
  const { ca } = options;
  const socket = tls.connect({
    ...tlsOptions(options),
    socket: duplex,
    host,
    servername,
    ca,
    rejectUnauthorized: ca !== undefined,
  });
  await new Promise((resolve, reject) => {
    const fail = (error: unknown): void =>
      reject(new LinkError("io", `TLS with ${url.host} failed: ${messageOf(error)}.`));
    socket.once("secureConnect", resolve).on("error", (error) => (fail(error), duplex.destroy()));
    duplex.on("close", () => fail("the connection closed"));
  });
  const replies = new Queue<Message>();
  const fail = (error: unknown): void =>
    replies.end(new LinkError("io", `HTTP/2 with ${url.host} failed: ${messageOf(error)}.`));
  let session: http2.ClientHttp2Session | undefined;
  duplex.on("close", () => fail("the connection closed"));
  return {
    kind: "http",
    socket,
    write(bytes, { method = "POST", path = "", headers } = {}): Promise<void> {
      session ??= http2.connect(url.origin, { createConnection: () => socket }).on("error", fail);
      if (session.destroyed) return Promise.reject(new LinkError("closed", "The link is closed."));
      const stream = session.request({
        ":method": method,
        ":path": url.pathname + path,
        ...headers,
        "content-length": bytes.length,
      });
      let head: Message["http"];
      stream.on("response", (given) => head = { status: Number(given[":status"]), headers: plainHeaders(given) });
      bodyOf(stream).then((body) => head ? replies.push({ bytes: body, http: head }) : fail("no response came"), fail);
      stream.end(bytes);
      return Promise.resolve();
    },
    read: (signal) => replies.take(signal),
    close(): Promise<void> {
      for (const open of [session, socket, duplex]) open?.destroy();
      return link.close();
    },
  };
}
