/** The two shapes of listener: one link for each peer, and one link at a time. */
import { type Link, LinkError, type Listener } from "./link.ts";
import { Queue } from "./queue.ts";

export function linkClosed(): LinkError {
  return new LinkError("closed", "The link is closed.");
}

function listenerClosed(): LinkError {
  return new LinkError("closed", "The listener is closed.");
}

/** The most peers that a listener holds at once. */
export const MAX_PEERS = 1024;

/** A listener whose transport hands it the links, as peers arrive. */
export class PeerListener implements Listener {
  readonly links: Set<Link> = new Set();
  readonly #arrivals = new Queue<Link>();
  #closing?: Promise<void>;

  constructor(readonly uri: string, private readonly stop: () => Promise<void>) {}

  /** The link must take itself out of `links` when it closes. */
  arrive(link: Link): void {
    if (this.#closing || this.#arrivals.length >= MAX_PEERS) return void link.close();
    this.links.add(link);
    this.#arrivals.push(link);
  }

  fail(error: LinkError): void {
    this.#arrivals.end(error);
  }

  accept(signal?: AbortSignal): Promise<Link> {
    return this.#closing ? Promise.reject(listenerClosed()) : this.#arrivals.take(signal);
  }

  close(): Promise<void> {
    this.#arrivals.end(listenerClosed());
    return this.#closing ??= Promise.all([...this.links].map((link) => link.close())).then(this.stop);
  }
}

/** A listener with one link at a time. `next` makes a link, which calls `done` once when it closes. */
export function takingTurns(uri: string, next: (done: () => void) => Link, stop: () => Promise<void>): Listener {
  const turns = new Queue<true>();
  turns.push(true);
  let current: Link | undefined;
  let closing: Promise<void> | undefined;
  return {
    uri,
    async accept(signal): Promise<Link> {
      await turns.take(signal);
      if (turns.ended) throw listenerClosed();
      try {
        return current = next(() => turns.push(true));
      } catch (error) {
        turns.push(true);
        throw error;
      }
    },
    close(): Promise<void> {
      turns.end(listenerClosed());
      return closing ??= Promise.resolve(current?.close()).then(stop);
    },
  };
}
