import { type HttpHead, type Link, LinkError, type LinkKind, MAX_MESSAGE_BYTES, type Message } from "./link.ts";

/**
 * Finds where messages end in a stream. Given the bytes not yet used, never empty, it returns the length of the first
 * message, or 0 while that is incomplete. Bytes that can begin no message are returned as a message of their own.
 */
export type Framer = (buffered: Uint8Array) => number;

/** A link whose reads are whole messages. Datagram and HTTP links have those already, and pass through. */
export class FramedLink implements Link {
  readonly kind: LinkKind;
  #buffer: Uint8Array = new Uint8Array(0);
  #start = 0;
  #end = 0;

  constructor(readonly inner: Link, public framer?: Framer, readonly limit: number = MAX_MESSAGE_BYTES) {
    this.kind = inner.kind;
  }

  write(bytes: Uint8Array, http?: HttpHead): Promise<void> {
    return this.inner.write(bytes, http);
  }

  async read(signal?: AbortSignal): Promise<Message> {
    if (this.kind !== "stream") return await this.inner.read(signal);
    while (true) {
      const held = this.#end - this.#start;
      const length = held > 0 && this.framer ? this.framer(this.#buffer.subarray(this.#start, this.#end)) : held;
      if (length > 0 && length <= held) return { bytes: this.#buffer.slice(this.#start, this.#start += length) };
      if (held > this.limit) {
        this.discard();
        throw new LinkError("too-large", `The peer sent more than ${this.limit} bytes without ending a message.`);
      }
      this.#append((await this.inner.read(signal)).bytes);
    }
  }

  /** Gives up the bytes that have arrived and not been read. */
  discard(): Uint8Array {
    const rest = this.#buffer.slice(this.#start, this.#end);
    this.#start = this.#end = 0;
    return rest;
  }

  close(): Promise<void> {
    return this.inner.close();
  }

  #append(bytes: Uint8Array): void {
    if (this.#end + bytes.length > this.#buffer.length) {
      const held = this.#buffer.subarray(this.#start, this.#end);
      this.#buffer = new Uint8Array(Math.max(4096, 2 * (held.length + bytes.length)));
      this.#buffer.set(held);
      this.#start = 0;
      this.#end = held.length;
    }
    this.#buffer.set(bytes, this.#end);
    this.#end += bytes.length;
  }
}

export const MAX_CAPTURED_MESSAGES = 100_000;
const MAX_CAPTURED_MESSAGE_BYTES: number = 512 * 1024;

/** Cuts a captured stream into its messages. An unfinished last one is included. Throws a `LinkError` past the limits. */
export function* splitStream(bytes: Uint8Array, framer: Framer): Generator<{ offset: number; bytes: Uint8Array }> {
  for (let [offset, count] = [0, 0]; offset < bytes.length;) {
    const length = framer(bytes.subarray(offset)) || bytes.length - offset;
    if (++count > MAX_CAPTURED_MESSAGES || Math.min(length, bytes.length - offset) > MAX_CAPTURED_MESSAGE_BYTES) {
      const limits = `${MAX_CAPTURED_MESSAGES} messages, or ${MAX_CAPTURED_MESSAGE_BYTES} bytes in one`;
      throw new LinkError("too-large", `The stream is over the limit of ${limits}, at offset ${offset}.`);
    }
    yield { offset, bytes: bytes.subarray(offset, offset + length) };
    offset += length;
  }
}

/** Messages that follow their own length, which counts neither itself nor anything before it. */
export function lengthPrefixed(width: 1 | 2 | 4, order: "big" | "little" = "big"): Framer {
  return (buffered) => {
    if (buffered.length < width) return 0;
    let length = 0;
    for (let i = 0; i < width; i++) length = length * 256 + buffered[order === "big" ? i : width - 1 - i];
    return buffered.length >= width + length ? width + length : 0;
  };
}

/** Messages that end in a line feed. */
export const lines: Framer = (buffered) => buffered.indexOf(0x0a) + 1;
