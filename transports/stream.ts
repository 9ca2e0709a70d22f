import { type Link, type LinkError, MAX_MESSAGE_BYTES, type Message } from "./link.ts";
import { linkClosed } from "./listener.ts";
import { Queue } from "./queue.ts";

/** A socket or a pair of pipes. */
export interface ByteChannel {
  /** The next bytes, or null at the end. */
  read(): Promise<Uint8Array | null>;
  /** Takes some of the bytes, and gives their number. */
  write(bytes: Uint8Array): Promise<number>;
  /** Ends any read and write under way. Never rejects. */
  close(): void | Promise<void>;
  /** Why the channel has stopped working: `error`, or its plain end. */
  explain(error?: unknown): LinkError | Promise<LinkError>;
}

/** A link over a channel whose reads cannot be cancelled. It reads ahead, up to a limit. */
export class StreamLink implements Link {
  readonly kind = "stream";
  readonly #channel: ByteChannel;
  readonly #inbox = new Queue<Message>();
  readonly #writers = new Set<(error: LinkError) => void>();
  #held = 0;
  #reading = false;
  #lastWrite: Promise<unknown> = Promise.resolve();
  #closing?: Promise<void>;

  constructor(channel: ByteChannel) {
    this.#channel = channel;
    this.#readAhead();
  }

  write(bytes: Uint8Array): Promise<void> {
    if (this.#closing) return Promise.reject(linkClosed());
    const copy = new Uint8Array(bytes);
    return new Promise((resolve, reject) => {
      this.#writers.add(reject);
      this.#lastWrite = this.#lastWrite.then(async () => {
        try {
          for (let at = 0; at < copy.length;) at += await this.#channel.write(copy.subarray(at));
          resolve();
        } catch (error) {
          if (!this.#closing) reject(await this.#channel.explain(error));
        }
        this.#writers.delete(reject);
      });
    });
  }

  async read(signal?: AbortSignal): Promise<Message> {
    if (this.#closing) throw linkClosed();
    const message = await this.#inbox.take(signal);
    this.#held -= cost(message.bytes);
    if (!this.#reading) this.#readAhead();
    return message;
  }

  close(): Promise<void> {
    this.#inbox.end(linkClosed());
    for (const reject of this.#writers) reject(linkClosed());
    return this.#closing ??= Promise.resolve(this.#channel.close());
  }

  async #readAhead(): Promise<void> {
    this.#reading = true;
    try {
      while (!this.#inbox.ended && this.#held < MAX_MESSAGE_BYTES) {
        const bytes = await this.#channel.read();
        if (bytes === null) this.#inbox.end(this.#closing ? linkClosed() : await this.#channel.explain());
        else if (bytes.length > 0) {
          this.#held += cost(bytes);
          this.#inbox.push({ bytes });
        }
      }
    } catch (error) {
      if (!this.#closing) this.#inbox.end(await this.#channel.explain(error));
    }
    this.#reading = false;
  }
}

/** The memory that holding a message takes, so that a flood of tiny ones is bounded too. */
export function cost(bytes: Uint8Array): number {
  return bytes.length + 256;
}

/** Adapts a read into the caller's buffer. */
export function chunksOf(source: { read(buffer: Uint8Array): Promise<number | null> }): ByteChannel["read"] {
  const buffer = new Uint8Array(65536);
  return async () => {
    const length = await source.read(buffer);
    return length === null ? null : buffer.slice(0, length);
  };
}
