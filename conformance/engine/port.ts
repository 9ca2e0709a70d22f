import { FramedLink } from "../../transports/framed.ts";
import type { Link, LinkKind } from "../../transports/link.ts";

/** How the engine reaches one of a device's links. */
export interface Route {
  uri: string;
  kind: LinkKind;
  /** Whether each connection is a peer of its own, so that a second can stand beside the first. */
  shared: boolean;
  /** Whether the peer has first to start up, so that its first message may take long. */
  slowStart: boolean;
  /** Whether the device connects to Assay. */
  listening?: boolean;
  connect(signal: AbortSignal): Promise<Link>;
}

/** A route and its connection, which outlasts the tests that use it. */
export class Port {
  link?: FramedLink;
  /** Whether the peer has sent anything on this connection. */
  heard = false;
  #connecting?: { done: Promise<FramedLink>; cancel: AbortController };

  constructor(readonly name: string, readonly route: Route) {}

  connect(): Promise<FramedLink> {
    if (this.link) return Promise.resolve(this.link);
    if (this.#connecting) return this.#connecting.done;
    const cancel = new AbortController();
    const done = this.route.connect(cancel.signal).then(async (link) => {
      if (cancel.signal.aborted) await link.close();
      cancel.signal.throwIfAborted();
      this.heard = false;
      return this.link = new FramedLink(link);
    }).finally(() => {
      if (this.#connecting?.done === done) this.#connecting = undefined;
    });
    this.#connecting = { done, cancel };
    return done;
  }

  async disconnect(): Promise<void> {
    const { link } = this;
    const connecting = this.#connecting;
    this.link = this.#connecting = undefined;
    this.heard = false;
    connecting?.cancel.abort();
    await Promise.all([link?.close(), connecting?.done.catch(() => {})]);
  }
}
