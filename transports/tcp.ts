/** `tcp://` and `tls://`. */
import { type Link, LinkError, type Listener } from "./link.ts";
import { MAX_PEERS, PeerListener } from "./listener.ts";
import { clientTls, connecting, networkError, serverTls } from "./network.ts";
import type { ListenOptions, OpenOptions } from "./options.ts";
import { chunksOf, StreamLink } from "./stream.ts";
import { boundUri, type NetworkAddress, parseNetwork } from "./uri.ts";

export async function openTcp(uri: string, options: OpenOptions): Promise<Link> {
  const address = parseNetwork(uri, "open");
  return socketLink(await connect(uri, address, options), address);
}

/** A connection to the address, after the TLS handshake where the scheme has one. */
export function connect(uri: string, address: NetworkAddress, options: OpenOptions): Promise<Deno.Conn> {
  const { url, hostname, port } = address;
  const tls = url.protocol === "tls:" || url.protocol === "https:" ? clientTls(uri, url, options) : undefined;
  const { address: ip = hostname } = options;
  if (tls && "cert" in tls && ip !== hostname.toLowerCase()) {
    throw new LinkError(
      "unsupported",
      "Here, tls: with a client certificate needs the device's IP address as its host.",
    );
  }
  return connecting(address, options, async (signal) => {
    let socket: Deno.Conn | undefined;
    signal.addEventListener("abort", () => discard(socket));
    try {
      // Only connectTls takes a client certificate, and only a plain socket can turn Nagle's algorithm off.
      if (tls && "cert" in tls) socket = await Deno.connectTls({ hostname, port, ...tls });
      else {
        const plain = socket = await Deno.connect({ hostname: ip, port, signal });
        plain.setNoDelay(true);
        if (tls) socket = await Deno.startTls(plain, { hostname, ...tls });
      }
      signal.throwIfAborted();
      if (tls) await (socket as Deno.TlsConn).handshake();
      return socket;
    } catch (error) {
      discard(socket);
      throw error;
    }
  });
}

export function listenTcp(uri: string, options: ListenOptions): Listener {
  const address = parseNetwork(uri, "listen");
  const { url, hostname, port } = address;
  let server: Deno.TcpListener | Deno.TlsListener;
  try {
    server = url.protocol === "tls:"
      ? Deno.listenTls({ hostname, port, ...serverTls(uri, url, options) })
      : Deno.listen({ hostname, port });
  } catch (error) {
    throw networkError(error, address);
  }
  const listener = new PeerListener(boundUri(address, server.addr.port), async () => {
    discard(server);
    await accepting;
  });
  const accepting = acceptAll(server, listener, address);
  return listener;
}

async function acceptAll(server: Deno.Listener, listener: PeerListener, address: NetworkAddress): Promise<void> {
  while (true) {
    let socket: Deno.Conn | undefined;
    try {
      socket = await server.accept();
      if (listener.links.size >= MAX_PEERS) {
        socket.close();
        continue;
      }
      if ("setNoDelay" in socket) (socket as Deno.TcpConn).setNoDelay(true);
      const link: Link = socketLink(socket, address, () => listener.links.delete(link));
      listener.arrive(link);
    } catch (error) {
      // A peer that left before it was accepted is no reason to stop.
      if (!socket && !(error instanceof Deno.errors.ConnectionAborted)) {
        return listener.fail(networkError(error, address));
      }
      discard(socket);
    }
  }
}

function socketLink(socket: Deno.Conn, address: NetworkAddress, closed?: () => void): Link {
  return new StreamLink({
    read: chunksOf(socket),
    write: (bytes) => socket.write(bytes),
    close(): void {
      discard(socket);
      closed?.();
    },
    explain: (error) =>
      error ? networkError(error, address) : new LinkError("closed", "The peer closed the connection."),
  });
}

function discard(resource?: { close(): void }): void {
  try {
    resource?.close();
  } catch {
    // It is closed already.
  }
}
