/** What a link preserves: a run of bytes, the boundaries of each write, or HTTP requests and responses. */
export type LinkKind = "stream" | "datagram" | "http";

/** The part of an HTTP message outside its body. Header names are lower case. */
export interface HttpHead {
  /** Of a request. */
  method?: string;
  /** Of a request, with any query. A client appends it to the path of its target URI; "" is the target itself. */
  path?: string;
  /** Of a response. */
  status?: number;
  headers?: Record<string, string>;
}

/** One read: a piece of a stream, a whole datagram, or a whole HTTP message. */
export interface Message {
  bytes: Uint8Array;
  http?: HttpHead;
}

/**
 * A two-way channel to one peer.
 *
 * On the client's side of an HTTP link, `write` starts a request and `read` gives the responses, in the order of their
 * requests. On the server's side, `read` gives the next request and `write` answers the oldest unanswered one.
 */
export interface Link {
  readonly kind: LinkKind;
  /** Resolves once the bytes are handed on. Rejects with a `LinkError`, and at the latest when the link is closed. */
  write(bytes: Uint8Array, http?: HttpHead): Promise<void>;
  /**
   * The next message, one read at a time. An abort rejects with the signal's reason and loses no data. Once the peer
   * has gone and all it sent has been read, rejects with a `LinkError`.
   */
  read(signal?: AbortSignal): Promise<Message>;
  /** Never hangs and never rejects; a pending read rejects. May be called twice. */
  close(): Promise<void>;
  /** Restarts the device through the link's own lines, where it has such a means. */
  reset?(): Promise<void>;
}

/** Where peers connect. */
export interface Listener {
  /** The target URI that reaches this listener, with the real port or terminal name. */
  readonly uri: string;
  /**
   * The next peer. A terminal and an HTTP server have no connections to tell apart, so they have one link at a time,
   * and give the next once the last is closed. Rejects with a `LinkError` after `close`.
   */
  accept(signal?: AbortSignal): Promise<Link>;
  /** Also closes every link that was accepted. */
  close(): Promise<void>;
}

export type LinkErrorCode =
  | "bad-uri"
  | "unsupported"
  | "not-found"
  | "permission"
  | "busy"
  | "unreachable"
  | "unplugged"
  | "closed"
  | "too-large"
  | "io";

/** A failure of the link itself. The message is a sentence that names the cause and the mend. */
export class LinkError extends Error {
  override name = "LinkError";

  constructor(readonly code: LinkErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
  }
}

/** The most that is held of one message, and of data that nobody has read yet. */
export const MAX_MESSAGE_BYTES: number = 32 * 1024 * 1024;
