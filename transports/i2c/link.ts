/** `i2c:`. A write is one transfer to the device. A reply is polled for, or taken from a slave-mqueue file. */
import { type Link, LinkError, MAX_MESSAGE_BYTES, type Message } from "../link.ts";
import { linkClosed } from "../listener.ts";
import type { I2cOptions, PolledReply } from "../options.ts";
import { Queue } from "../queue.ts";
import { cost } from "../stream.ts";
import { pause } from "../time.ts";
import { badUri } from "../uri.ts";
import { Adapter } from "./adapter.ts";
import { explain, notAcknowledged } from "./errors.ts";
import { hexByte, MAX_TRANSFER_BYTES, parseI2c } from "./settings.ts";

/** The length of a long read: an SMBus block with its command, count and PEC, after a few idle bytes. */
const LONG_READ = 288;
/** How often a write is tried, since a device that is busy does not acknowledge. */
const WRITE_TRIES = 3;

export async function openI2c(uri: string, options: I2cOptions = {}): Promise<Link> {
  const settings = parseI2c(uri);
  const reply = options.reply ?? (settings.read === undefined ? undefined : fixedLength(settings.read));
  if (!reply && !options.readAfter && settings.reply !== "mqueue") {
    throw badUri(uri, "this protocol does not tell how long a reply is, so give read=BYTES or reply=mqueue");
  }
  return new I2cLink(await Adapter.open(settings, options.libc), { ...options, reply });
}

/** A bus that nobody drives reads as ones. */
function fixedLength(length: number): PolledReply {
  return { first: length, length: (head) => head.every((byte) => byte === 0xff) ? undefined : length };
}

class I2cLink implements Link {
  readonly kind = "datagram";
  readonly #adapter: Adapter;
  readonly #options: I2cOptions;
  readonly #inbox = new Queue<Message | LinkError>();
  readonly #closed = new AbortController();
  #held = 0;
  #readers = 0;
  #polling = false;
  /** When polling may begin. A device that has been asked nothing is left alone. */
  #replyDue?: number;
  #lastUse: Promise<unknown> = Promise.resolve();

  constructor(adapter: Adapter, options: I2cOptions) {
    this.#adapter = adapter;
    this.#options = options;
    adapter.onArrival = (arrived) =>
      arrived instanceof LinkError ? this.#inbox.end(arrived) : this.#deliver(arrived[0], arrived.subarray(1));
  }

  write(message: Uint8Array): Promise<void> {
    const copy = new Uint8Array(message);
    return this.#exclusively(async () => {
      const { settings } = this.#adapter;
      const bytes = this.#afterAddress(copy);
      const length = this.#options.readAfter?.(bytes);
      for (let tries = 1;; tries++) {
        const result = await this.#adapter.transfer(bytes, ...length ? [length] : []);
        if (result instanceof Uint8Array) {
          if (length) return this.#deliver(settings.address << 1 | 1, result);
          this.#replyDue = performance.now() + settings.delay;
          return void this.#pollWhileRead();
        }
        if (!notAcknowledged(result.errno) || tries === WRITE_TRIES) throw explain(result, settings);
        await pause(settings.interval, this.#closed.signal);
      }
    });
  }

  async read(signal?: AbortSignal): Promise<Message> {
    if (this.#closed.signal.aborted) throw linkClosed();
    this.#readers++;
    this.#pollWhileRead();
    const next = await this.#inbox.take(signal).finally(() => this.#readers--);
    if (next instanceof LinkError) throw next;
    this.#held -= cost(next.bytes);
    return next;
  }

  close(): Promise<void> {
    this.#inbox.end(linkClosed());
    this.#closed.abort();
    return this.#adapter.close();
  }

  #afterAddress(message: Uint8Array): Uint8Array {
    const { address } = this.#adapter.settings;
    if (this.#options.addressed && message[0] !== address << 1) {
      throw new LinkError(
        "bad-uri",
        `A packet is addressed to ${hexByte(message[0] >> 1)}, and the URI names ${hexByte(address)}: make them agree.`,
      );
    }
    const bytes = message.subarray(this.#options.addressed ? 1 : 0);
    if (bytes.length <= MAX_TRANSFER_BYTES) return bytes;
    throw new LinkError("too-large", `An I2C transfer holds ${MAX_TRANSFER_BYTES} bytes, not ${bytes.length}.`);
  }

  /** Past the limit, packets are dropped, as the kernel drops them. */
  #deliver(addressByte: number, rest: Uint8Array): void {
    if (this.#held > MAX_MESSAGE_BYTES) return;
    const bytes = this.#options.addressed ? Uint8Array.of(addressByte, ...rest) : rest;
    this.#held += cost(bytes);
    this.#inbox.push({ bytes });
  }

  /** No write comes between the two reads of one reply. */
  #exclusively<T>(use: () => Promise<T>): Promise<T> {
    const result = this.#lastUse.then(use);
    this.#lastUse = result.catch(() => {});
    return result;
  }

  /** What a poll finds goes to the inbox, so a read that was cancelled meanwhile loses nothing. */
  async #pollWhileRead(): Promise<void> {
    const { settings } = this.#adapter;
    const { reply } = this.#options;
    if (this.#polling || this.#replyDue === undefined || !reply || settings.reply === "mqueue") return;
    this.#polling = true;
    try {
      while (this.#readers > this.#inbox.length && !this.#inbox.ended) {
        const early = this.#replyDue - performance.now();
        const found = early > 0 ? undefined : await this.#exclusively(() => this.#poll(reply));
        if (found) this.#deliver(settings.host << 1, found);
        if (found) break;
        await pause(early > 0 ? early : settings.interval, this.#closed.signal);
      }
    } catch (error) {
      this.#inbox.push(error as LinkError);
    }
    this.#polling = false;
  }

  async #poll(reply: PolledReply): Promise<Uint8Array | undefined> {
    const { settings } = this.#adapter;
    if (settings.reply === "long") {
      const bytes = await this.#readBytes(settings.read ?? LONG_READ);
      const start = bytes && (reply.start ? reply.start(bytes) : 0);
      const length = start === undefined ? undefined : reply.length(bytes!.subarray(start, start + reply.first));
      return length === undefined ? undefined : bytes!.slice(start, start! + length);
    }
    const head = await this.#readBytes(reply.first);
    const length = head && reply.length(head);
    if (!head || length === undefined) return undefined;
    if (length <= head.length) return head.slice(0, length);
    if (length > MAX_TRANSFER_BYTES) {
      throw new LinkError("too-large", `The device announces ${length} bytes; a transfer holds ${MAX_TRANSFER_BYTES}.`);
    }
    if (reply.rest === "restart") return await this.#readBytes(length) ?? head;
    return Uint8Array.of(...head, ...await this.#readBytes(length - head.length) ?? []);
  }

  /** Undefined while the device does not acknowledge, which is how many say that they are not ready. */
  async #readBytes(length: number): Promise<Uint8Array | undefined> {
    const result = await this.#adapter.transfer(length);
    if (result instanceof Uint8Array) return result;
    if (!notAcknowledged(result.errno)) throw explain(result, this.#adapter.settings);
  }
}
