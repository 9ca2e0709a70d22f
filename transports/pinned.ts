/** `tls://` and `https://` for a client that has to see the server's certificates, which Deno's own TLS keeps hidden. */
import { once } from "node:events";
import { type AddressInfo, createServer, isIP, type Socket } from "node:net";
import { connect, type DetailedPeerCertificate, type TLSSocket } from "node:tls";
import { type Link, LinkError } from "./link.ts";
import { clientTls, connecting } from "./network.ts";
import { open } from "./open.ts";
import type { OpenOptions } from "./options.ts";
import { type NetworkAddress, parseNetwork } from "./uri.ts";

/** Judges the DER certificates of a handshake, the server's own first. */
export type ChainCheck = (chain: Uint8Array[]) => boolean;

/**
 * As `open`, and each connection must pass `accepts` as well as the usual checks before a byte goes out on it. The link
 * is a plain one to a loopback relay, which holds the TLS connections.
 */
export async function openPinned(uri: string, accepts: ChainCheck, options: OpenOptions = {}): Promise<Link> {
  const address = parseNetwork(uri, "open");
  const sockets = new Set<Socket>();
  const hold = (socket: Socket): Socket => {
    sockets.add(socket);
    return socket.on("error", () => socket.destroy()).on("close", () => sockets.delete(socket));
  };
  const dial = async (): Promise<Socket> => hold(await handshake(uri, address, accepts, options));
  // The first is made at once, so that a refusal reaches the caller with its reason.
  const ready = [await dial()];
  const relay = createServer(async (near) => {
    hold(near);
    const far = ready.pop() ?? await dial().catch(() => undefined);
    if (!far || far.destroyed || near.destroyed) return void [near, far].forEach((socket) => socket?.destroy());
    near.pipe(far.on("error", () => near.destroy())).pipe(near);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const { protocol, host, pathname } = address.url;
  const place = `127.0.0.1:${(relay.address() as AddressInfo).port}`;
  const link = await open(protocol === "https:" ? `http://${place}${pathname}` : `tcp://${place}`);
  return {
    kind: link.kind,
    read: (signal) => link.read(signal),
    write: (bytes, http) => link.write(bytes, http && { ...http, headers: { host, ...http.headers } }),
    async close(): Promise<void> {
      await link.close();
      relay.close();
      sockets.forEach((socket) => socket.destroySoon());
    },
  };
}

function handshake(
  uri: string,
  address: NetworkAddress,
  accepts: ChainCheck,
  options: OpenOptions,
): Promise<TLSSocket> {
  const { url, hostname, port } = address;
  const { caCerts, ...identity } = clientTls(uri, url, options);
  const ca = caCerts.length > 0 ? caCerts : undefined;
  return connecting(address, options, async (signal) => {
    const servername = isIP(hostname) ? undefined : hostname;
    const socket = connect({ host: options.address ?? hostname, port, servername, ca, ...identity });
    signal.addEventListener("abort", () => socket.destroy());
    await once(socket, "secureConnect");
    if (accepts(chainOf(socket.getPeerCertificate(true)))) return socket;
    socket.destroy();
    throw new LinkError("io", `The certificates of ${url.host} are not the pinned ones.`);
  });
}

function chainOf(leaf: DetailedPeerCertificate): Uint8Array[] {
  const chain = new Set<DetailedPeerCertificate>();
  // A root is its own issuer.
  for (let next = leaf; next?.raw && !chain.has(next); next = next.issuerCertificate) chain.add(next);
  return [...chain].map(({ raw }) => new Uint8Array(raw));
}
