import { type Link, LinkError, type LinkKind, type Listener, type Message } from "./link.ts";
import { linkClosed, PeerListener, takingTurns } from "./listener.ts";
import { memoryPair } from "./memory.ts";
import { Queue } from "./queue.ts";

interface Request {
  message: Message;
  replies: Queue<Message>;
}

/** A listener in this process that behaves as a real one of its kind: over HTTP, one link serves all clients. */
export class MemoryListener implements Listener {
  readonly #peers: PeerListener;
  readonly #turns: Listener;
  readonly #requests = new Queue<Request>();

  constructor(readonly uri: string, readonly kind: LinkKind) {
    this.#peers = new PeerListener(uri, () => Promise.resolve());
    this.#turns = takingTurns(uri, (done) => this.#server(done), () => Promise.resolve());
  }

  /** A client's link to this listener. */
  dial(): Link {
    if (this.kind === "http") return this.#client();
    const [near, far] = memoryPair(this.kind);
    this.#peers.arrive(far);
    return near;
  }

  accept(signal?: AbortSignal): Promise<Link> {
    return (this.kind === "http" ? this.#turns : this.#peers).accept(signal);
  }

  async close(): Promise<void> {
    this.#requests.end(new LinkError("unreachable", `Nothing listens at ${this.uri}.`));
    await Promise.all([this.#peers.close(), this.#turns.close()]);
  }

  #client(): Link {
    const replies = new Queue<Message>();
    return {
      kind: "http",
      write: (bytes, http) => {
        if (replies.ended || this.#requests.ended) return Promise.reject(linkClosed());
        return Promise.resolve(this.#requests.push({ message: { bytes: new Uint8Array(bytes), http }, replies }));
      },
      read: (signal) => replies.take(signal),
      close: () => Promise.resolve(replies.end(linkClosed())),
    };
  }

  #server(done: () => void): Link {
    const taken: Request[] = [];
    const closed = new AbortController();
    return {
      kind: "http",
      write(bytes, http): Promise<void> {
        if (closed.signal.aborted) return Promise.reject(linkClosed());
        const request = taken.shift();
        if (!request) return Promise.reject(new LinkError("io", "An HTTP response needs a request to answer."));
        return Promise.resolve(request.replies.push({ bytes: new Uint8Array(bytes), http: { status: 200, ...http } }));
      },
      read: async (signal) => {
        // `AbortSignal.any` would leave something on `closed` for each read, which a long exchange cannot afford.
        const either = new AbortController();
        const sources = signal ? [signal, closed.signal] : [closed.signal];
        const abort = (): void => either.abort(sources.find(({ aborted }) => aborted)!.reason);
        for (const source of sources) source.addEventListener("abort", abort);
        try {
          for (const source of sources) source.throwIfAborted();
          while (true) {
            const request = await this.#requests.take(either.signal);
            if (request.replies.ended) continue;
            taken.push(request);
            return request.message;
          }
        } finally {
          for (const source of sources) source.removeEventListener("abort", abort);
        }
      },
      close(): Promise<void> {
        if (!closed.signal.aborted) done();
        closed.abort(linkClosed());
        for (const { replies } of taken.splice(0)) replies.push({ bytes: new Uint8Array(0), http: { status: 503 } });
        return Promise.resolve();
      },
    };
  }
}
