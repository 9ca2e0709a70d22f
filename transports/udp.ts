/** `udp://`, through node:dgram, because Deno's own datagram sockets need an unstable flag. */
import { createSocket, type RemoteInfo, type Socket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { isIP } from "node:net";
import { type Link, LinkError, type Listener, MAX_MESSAGE_BYTES, type Message } from "./link.ts";
import { linkClosed, MAX_PEERS, PeerListener } from "./listener.ts";
import { connecting, networkError } from "./network.ts";
import type { OpenOptions } from "./options.ts";
import { Queue } from "./queue.ts";
import { cost } from "./stream.ts";
import { boundUri, type NetworkAddress, parseNetwork } from "./uri.ts";

const MAX_DATAGRAM_BYTES = 65507;

type Send = (bytes: Uint8Array, done: (error: Error | null) => void) => void;

class DatagramLink implements Link {
  readonly kind = "datagram";
  readonly #inbox = new Queue<Message | LinkError>();
  #held = 0;
  #closing?: Promise<void>;

  constructor(
    private readonly address: NetworkAddress,
    private readonly send: Send,
    private readonly release: () => Promise<void>,
    private readonly limit: number,
  ) {}

  /** Past the limit, datagrams are dropped, as a socket drops them. */
  receive(bytes: Uint8Array): void {
    if (this.#held > this.limit) return;
    this.#held += cost(bytes);
    this.#inbox.push({ bytes: new Uint8Array(bytes) });
  }

  /** Fails one read only: the device may be there for the next datagram. */
  report(error: unknown): void {
    if (this.#inbox.length === 0) this.#inbox.push(networkError(error, this.address));
  }

  write(bytes: Uint8Array): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#closing) throw linkClosed();
      if (bytes.length > MAX_DATAGRAM_BYTES) {
        throw new LinkError("too-large", `A datagram holds ${MAX_DATAGRAM_BYTES} bytes, not ${bytes.length}.`);
      }
      this.send(new Uint8Array(bytes), (error) => error ? reject(networkError(error, this.address)) : resolve());
    });
  }

  async read(signal?: AbortSignal): Promise<Message> {
    if (this.#closing) throw linkClosed();
    const next = await this.#inbox.take(signal);
    if (next instanceof LinkError) throw next;
    this.#held -= cost(next.bytes);
    return next;
  }

  close(): Promise<void> {
    this.#inbox.end(linkClosed());
    return this.#closing ??= this.release();
  }
}

/** A socket that `start` has bound or connected. IPv4 is preferred, at both ends, so that a name meets itself. */
async function socketFor(
  { hostname }: NetworkAddress,
  start: (socket: Socket, ip: string) => Promise<unknown>,
): Promise<Socket> {
  const found = isIP(hostname) ? [hostname] : (await lookup(hostname, { all: true })).map(({ address }) => address);
  const ip = found.find((ip) => isIP(ip) === 4) ?? found[0];
  const socket = createSocket(isIP(ip) === 6 ? "udp6" : "udp4");
  try {
    await start(socket, ip);
    return socket;
  } catch (error) {
    await closeSocket(socket);
    throw error;
  }
}

function closeSocket(socket: Socket): Promise<void> {
  return new Promise((resolve) => socket.close(resolve));
}

export async function openUdp(uri: string, options: OpenOptions): Promise<Link> {
  const parsed = parseNetwork(uri, "open");
  const address = { ...parsed, hostname: options.address ?? parsed.hostname };
  const socket = await connecting(address, options, (signal) =>
    socketFor(address, (socket, ip) => {
      socket.connect(address.port, ip);
      return once(socket, "connect", { signal });
    }));
  const send: Send = (bytes, done) => socket.send(bytes, done);
  const link = new DatagramLink(address, send, () => closeSocket(socket), MAX_MESSAGE_BYTES);
  // Deno only remembers the address that a socket is connected to, and delivers what anybody sends.
  const peer = socket.remoteAddress();
  socket.on("message", (bytes: Uint8Array, from: RemoteInfo) => {
    if (from.port === peer.port && (from.address === peer.address || /^(0\.0\.0\.0|::)$/.test(peer.address))) {
      link.receive(bytes);
    }
  });
  socket.on("error", (error: Error) => link.report(error));
  return link;
}

export async function listenUdp(uri: string): Promise<Listener> {
  const address = parseNetwork(uri, "listen");
  const socket = await socketFor(address, (socket, ip) => once(socket.bind(address.port, ip), "listening"))
    .catch((error) => Promise.reject(networkError(error, address)));
  const listener = new PeerListener(boundUri(address, socket.address().port), () => closeSocket(socket));
  // In the order in which they were last heard. No peer says that it has left, so the quietest makes room.
  const peers = new Map<string, DatagramLink>();
  socket.on("message", (bytes: Uint8Array, from: RemoteInfo) => {
    const name = `${from.address} ${from.port}`;
    const known = peers.get(name);
    if (!known && peers.size >= MAX_PEERS) peers.values().next().value?.close();
    const link: DatagramLink = known ?? new DatagramLink(
      address,
      (bytes, done) => socket.send(bytes, from.port, from.address, done),
      () => {
        peers.delete(name);
        listener.links.delete(link);
        return Promise.resolve();
      },
      MAX_MESSAGE_BYTES / 32,
    );
    peers.delete(name);
    peers.set(name, link);
    link.receive(bytes);
    if (!known) listener.arrive(link);
  });
  // An error on a shared socket concerns one peer, and does not say which.
  socket.on("error", () => {});
  return listener;
}
