/** Sits between a host and a device, passes everything on unchanged, and keeps what passed. */
import type { Direction, TranscriptEntry } from "../../reference/common/transcript.ts";
import type { Framer } from "../../transports/framed.ts";
import { serveHttp } from "../../transports/http.ts";
import { type Link, LinkError, type Message } from "../../transports/link.ts";
import { kindOf, listen, open, type OpenOptions } from "../../transports/open.ts";
import { concat } from "../../reference/common/bytes.ts";

export interface ProxyOptions {
  listen: string;
  target: string;
  /** Which end the device is; the target when absent. */
  deviceIs?: "server" | "client";
  /** Cuts what is recorded of a stream into messages. What is passed on never waits for it. */
  framer?(): Framer;
  link?: Pick<OpenOptions, "tls" | "i2c">;
  onMessage(entry: TranscriptEntry): void;
  /** The target could not be reached, or was lost. */
  onError(error: LinkError): void;
}

/** More than this without the end of a message is recorded as it is. */
const MAX_UNFRAMED_BYTES = 1024 * 1024;
/** Headers that belong to one hop. */
const HOP_HEADERS = /^(host|connection|keep-alive|content-length|transfer-encoding|upgrade|te)$/;

export async function startProxy(options: ProxyOptions): Promise<{ uri: string; close(): Promise<void> }> {
  const began = performance.now();
  const [outward, back]: Direction[] = options.deviceIs === "client"
    ? ["from-device", "to-device"]
    : ["to-device", "from-device"];
  const record = (dir: Direction, message: Message, link?: string): void =>
    options.onMessage({
      dir,
      ...message,
      time: Math.round((performance.now() - began) * 100) / 100,
      ...(link && { link }),
    });
  const report = (error: unknown): void => {
    if (!(error instanceof LinkError)) throw error;
    if (error.code !== "closed") options.onError(error);
  };

  if (kindOf(options.listen) === "http") {
    return await serveHttp(options.listen, async (request, gone) => {
      try {
        const response = await exchange(await open(options.target, options.link), request, gone);
        // Requests overlap, and a transcript pairs them by order.
        record(outward, request);
        record(back, response);
        return endToEnd(response);
      } catch (error) {
        record(outward, request);
        if (!gone.aborted) report(error);
        return { bytes: new Uint8Array(0), http: { status: 502 } };
      }
    });
  }

  const listener = await listen(options.listen);
  const relays = new Set<Promise<unknown>>();
  const relay = async (near: Link, name?: string): Promise<void> => {
    const far = await open(options.target, options.link).catch(report);
    if (!far) return await near.close();
    const pass = (from: Link, to: Link, dir: Direction): Promise<unknown> =>
      pump(from, to, from.kind === "stream" ? options.framer?.() : undefined, (message) => record(dir, message, name))
        .catch(report).finally(() => Promise.all([near.close(), far.close()]));
    await Promise.all([pass(near, far, outward), pass(far, near, back)]);
  };
  const accepting = (async (): Promise<void> => {
    for (let near, count = 1; (near = await listener.accept().catch(() => undefined)); count++) {
      const running: Promise<unknown> = relay(near, count > 1 ? `connection ${count}` : undefined).finally(() =>
        relays.delete(running)
      );
      relays.add(running);
      // A terminal hands out its next link at once, so a target that is down would be retried without pause.
      if (listener.uri.startsWith("serial:")) {
        await running.then(() => new Promise((resolve) => setTimeout(resolve, 200)));
      }
    }
  })();
  return { uri: listener.uri, close: async () => void await Promise.all([listener.close(), accepting, ...relays]) };
}

function endToEnd({ bytes, http }: Message): Message {
  const headers = Object.entries(http?.headers ?? {}).filter(([name]) => !HOP_HEADERS.test(name));
  return { bytes, http: { ...http, headers: Object.fromEntries(headers) } };
}

async function exchange(link: Link, request: Message, gone: AbortSignal): Promise<Message> {
  try {
    const { bytes, http } = endToEnd(request);
    await link.write(bytes, { ...http, path: http?.path === "/" ? "" : http?.path });
    return await link.read(gone);
  } finally {
    await link.close();
  }
}

async function pump(
  from: Link,
  to: Link,
  framer: Framer | undefined,
  record: (message: Message) => void,
): Promise<void> {
  let held: Uint8Array = new Uint8Array(0);
  try {
    while (true) {
      const { bytes } = await from.read();
      const written = to.write(bytes);
      if (!framer) record({ bytes });
      else held = concat(held, bytes);
      while (held.length > 0) {
        const length = framer!(held) || (held.length > MAX_UNFRAMED_BYTES ? held.length : 0);
        if (length === 0 || length > held.length) break;
        record({ bytes: held.slice(0, length) });
        held = held.subarray(length);
      }
      await written;
    }
  } finally {
    if (held.length > 0) record({ bytes: held });
  }
}
