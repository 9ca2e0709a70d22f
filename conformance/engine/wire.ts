import type { Clock } from "../../reference/common/clock.ts";
import type { FramedLink, Framer } from "../../transports/framed.ts";
import { type HttpHead, LinkError, type LinkKind, type Message } from "../../transports/link.ts";
import type { Port } from "./port.ts";
import type { Recorded, Recording } from "./recording.ts";
import { lost, Stop, unlessAborted } from "./stop.ts";

export interface WaitOptions {
  /** Milliseconds for the whole wait; the profile's timeout when absent. */
  timeout?: number;
  /** What is waited for, as in "the reply to NOOP". */
  what?: string;
}

export interface PollOptions extends WaitOptions {
  /** Takes a peer that hangs up as silent. Otherwise a lost link makes the test inconclusive. */
  closing?: boolean;
  /** Takes a client that does not connect as silent, too. */
  connecting?: boolean;
}

/** What the wires of one test share. */
export interface WireSetting {
  clock: Clock;
  recording: Recording;
  timeout: number;
  /** Milliseconds for the first message of a peer that has to start up. */
  startup: number;
  /** Aborts when the test is over. */
  signal: AbortSignal;
}

/** Milliseconds allowed for the last messages of a client that has ended. */
const LAST_WORDS = 50;
const TIMED_OUT = Symbol("timed out");

/** One test's hold on a link. It records all that passes, and every wait on it has a deadline. */
export class Wire {
  /** Where messages end on a stream. A driver sets it before it first receives. */
  framer?: Framer;
  /** Whether the peer has hung up. `reconnect` opens the link again. */
  closed = false;
  #last?: Recorded;
  #peerEnded = false;
  readonly #waits = new Set<AbortController>();
  readonly #port: Port;
  readonly #setting: WireSetting;
  readonly #beforeConnecting?: () => Promise<unknown>;

  constructor(port: Port, setting: WireSetting, beforeConnecting?: () => Promise<unknown>) {
    this.#port = port;
    this.#setting = setting;
    this.#beforeConnecting = beforeConnecting;
    setting.signal.addEventListener("abort", () => this.#waits.forEach((wait) => wait.abort(setting.signal.reason)));
  }

  get kind(): LinkKind {
    return this.#port.route.kind;
  }

  /** The target; of a link that Assay listens on, the address that reaches it. */
  get uri(): string {
    return this.#port.route.uri;
  }

  /** On an HTTP link this is a request where the device is a server, and a response where it is a client. */
  async send(bytes: Uint8Array, http?: HttpHead): Promise<void> {
    const link = this.#port.link ?? await this.#connect();
    this.#setting.signal.throwIfAborted();
    this.#last = this.#setting.recording.add("to-device", { bytes, http }, this.#port.name);
    try {
      await link.write(bytes, http);
    } catch (error) {
      throw this.#failed(error);
    }
  }

  /** The next message. Without one in time, the test ends as inconclusive. */
  receive(options?: WaitOptions): Promise<Message> {
    return this.waitFor((message) => message, options);
  }

  async request(bytes: Uint8Array, http?: HttpHead, options?: WaitOptions): Promise<Message> {
    await this.send(bytes, http);
    return await this.receive(options);
  }

  /** The next message, or undefined after silence: for where a rule says that the device must answer, or must not. */
  poll(options?: PollOptions): Promise<Message | undefined> {
    return this.pollFor((message) => message, options);
  }

  /** The first value that `pick` makes of a message. One deadline spans them all, so chatter cannot put it off. */
  async waitFor<T>(pick: (message: Message) => T | undefined, options: WaitOptions = {}): Promise<T> {
    const timeout = options.timeout ?? this.#patience;
    const picked = await this.pollFor(pick, { timeout });
    if (picked !== undefined) return picked;
    const what = options.what ?? "an answer";
    throw lost(this.#peerEnded ? `The client ended before ${what}.` : `Waited ${timeout} ms in vain for ${what}.`);
  }

  /** As `waitFor`, with undefined where nothing was picked in time. */
  async pollFor<T>(pick: (message: Message) => T | undefined, options: PollOptions = {}): Promise<T | undefined> {
    const { clock, recording, signal } = this.#setting;
    signal.throwIfAborted();
    const timeout = options.timeout ?? this.#patience;
    const wait = new AbortController();
    this.#waits.add(wait);
    let cancel = (): void => {};
    try {
      const link = this.#port.link ?? await this.#connect(wait, options.connecting ? timeout : undefined);
      cancel = clock.after(this.#peerEnded ? Math.min(timeout, LAST_WORDS) : timeout, () => wait.abort(TIMED_OUT));
      while (true) {
        link.framer = this.framer;
        const message = await link.read(wait.signal);
        this.#port.heard = true;
        this.#last = recording.add("from-device", message, this.#port.name);
        const picked = pick(message);
        if (picked !== undefined) return picked;
      }
    } catch (error) {
      if (error === TIMED_OUT) return undefined;
      const failure = this.#failed(error);
      if (options.closing && error instanceof LinkError && error.code === "closed") return undefined;
      throw failure;
    } finally {
      cancel();
      this.#waits.delete(wait);
    }
  }

  /** Ends the test as `receive` does when nothing comes, for a driver that keeps its own deadline with `poll`. */
  giveUp(reason: string): never {
    throw lost(reason);
  }

  /** Reads and records whatever arrives for `ms`, and drops an unfinished message. */
  async drain(ms: number): Promise<void> {
    await this.pollFor(() => undefined, { timeout: ms });
    this.dropUnfinished();
  }

  /** Gives up, and records, the bytes of a message that has begun and not ended. */
  dropUnfinished(): Uint8Array {
    const bytes = this.#port.link?.discard() ?? new Uint8Array(0);
    if (bytes.length > 0) this.#setting.recording.addUnfinished(bytes, this.#port.name);
    return bytes;
  }

  /** Adds to the transcript's decoding of the last message, such as its plaintext. The text must hold no secret. */
  explain(text: string): void {
    if (this.#last) this.#last.explanation = text;
  }

  /** Closes the connection. The next use opens a new one. */
  async reconnect(): Promise<void> {
    this.#setting.signal.throwIfAborted();
    this.dropUnfinished();
    await this.#port.disconnect();
    this.closed = this.#peerEnded = false;
  }

  /** For the engine: the client's program has ended, so there is no use in waiting long for it. */
  peerEnded(): void {
    this.#peerEnded = true;
    for (const wait of this.#waits) {
      const cancel = this.#setting.clock.after(LAST_WORDS, () => wait.abort(TIMED_OUT));
      this.#setting.signal.addEventListener("abort", cancel);
    }
  }

  get #patience(): number {
    const { timeout, startup } = this.#setting;
    return this.#port.route.slowStart && !this.#port.heard ? Math.max(timeout, startup) : timeout;
  }

  /** With a `patience`, running out of it is a plain timeout. */
  async #connect(wait: AbortController = new AbortController(), patience?: number): Promise<FramedLink> {
    const { clock, signal, startup } = this.#setting;
    signal.throwIfAborted();
    await this.#beforeConnecting?.();
    this.#waits.add(wait);
    const cancel = clock.after(this.#peerEnded ? LAST_WORDS : patience ?? startup, () => wait.abort(TIMED_OUT));
    try {
      return await unlessAborted(this.#port.connect(), wait.signal);
    } catch (error) {
      if (error instanceof LinkError) throw lost(error.message);
      if (error !== TIMED_OUT || patience !== undefined) throw error;
      throw lost(this.#peerEnded ? "The client ended without connecting." : `No connection within ${startup} ms.`);
    } finally {
      cancel();
    }
  }

  #failed(error: unknown): unknown {
    if (error instanceof Stop || !(error instanceof LinkError)) return error;
    this.closed = true;
    return lost(error.message);
  }
}
