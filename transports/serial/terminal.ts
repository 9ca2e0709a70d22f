import { ERRNO, type Libc } from "../libc.ts";
import type { Link, LinkError, Message } from "../link.ts";
import { linkClosed } from "../listener.ts";
import { POLLIN, POLLOUT, Waiter } from "../waiter.ts";

/** Milliseconds for which a read that follows a write may block the thread, to spare two hand-overs between threads. */
const BRIEF_WAIT = 1;
/** Milliseconds for which reads may succeed without a turn of the event loop, where timers and other links wait. */
const LONGEST_TURN = 4;
/** After each brief wait in vain, twice as many are left out, up to 2 to this power. */
const MAX_BACKOFF = 8;

/** What differs between a port, a listening pseudo-terminal and a program's. */
export interface TerminalOwner {
  /** Why a read or a write failed with `errno`, which is 0 at the end of the input. */
  explain(errno: number): LinkError | Promise<LinkError>;
  /** Closes the descriptor, once nothing waits on it. */
  release(): void | Promise<void>;
  /** Called whenever bytes arrive. */
  heard?(): void;
  reset?(): Promise<void>;
}

/** A terminal's non-blocking descriptor. The kernel holds what has not been read, so a cancelled read loses nothing. */
export class Terminal {
  readonly #libc: Libc;
  readonly #fd: number;
  readonly #owner: TerminalOwner;
  readonly #readable: Waiter;
  readonly #writable: Waiter;
  readonly #buffer = new Uint8Array(4096);
  #replyDue = false;
  #misses = 0;
  #waitsToSkip = 0;
  #turnBegan = 0;

  /** Takes over `libc` as well. */
  constructor(libc: Libc, fd: number, owner: TerminalOwner) {
    this.#libc = libc;
    this.#fd = fd;
    this.#owner = owner;
    this.#readable = new Waiter(libc, fd, POLLIN);
    this.#writable = new Waiter(libc, fd, POLLOUT);
  }

  /** A link on this terminal, which has one at a time. Its `close` ends with `closed`. */
  link(closed: () => void | Promise<void> = () => this.close()): Link {
    const state = { open: true };
    const { reset } = this.#owner;
    let backlog: Promise<void> | undefined;
    let resetting: Promise<void> | undefined;
    let closing: Promise<void> | undefined;
    return {
      kind: "stream",
      read: (signal) => this.#read(state, signal),
      write: (bytes) => {
        if (!state.open) return Promise.reject(linkClosed());
        this.#replyDue = true;
        const sent = backlog ? 0 : this.#libc.call.write(this.#fd, bytes, BigInt(bytes.length));
        if (sent === bytes.length) return Promise.resolve();
        const rest = new Uint8Array(bytes.subarray(Math.max(sent, 0)));
        const written = Promise.resolve(backlog).then(() => this.#writeAll(state, rest));
        const mine: Promise<void> = backlog = written.catch(() => {}).then(() => {
          if (backlog === mine) backlog = undefined;
        });
        return written;
      },
      close: () => {
        if (closing) return closing;
        state.open = false;
        this.#readable.wake();
        this.#writable.wake();
        return closing = Promise.allSettled([resetting]).then(closed);
      },
      ...(reset && { reset: () => state.open ? resetting = reset() : Promise.reject(linkClosed()) }),
    };
  }

  /** Once, after its link has been closed. */
  async close(): Promise<void> {
    await Promise.all([this.#readable.close(), this.#writable.close()]);
    await this.#owner.release();
    this.#libc.close();
  }

  async #read(state: { open: boolean }, signal?: AbortSignal): Promise<Message> {
    let mustWait = performance.now() - this.#turnBegan > LONGEST_TURN;
    while (true) {
      signal?.throwIfAborted();
      if (!state.open) throw linkClosed();
      if (!mustWait) {
        if (this.#replyDue) this.#waitBriefly();
        const length = this.#libc.call.read(this.#fd, this.#buffer, 4096n);
        if (length > 0) {
          this.#owner.heard?.();
          return { bytes: this.#buffer.slice(0, length) };
        }
        const errno = length === 0 ? 0 : this.#libc.errno;
        if (errno !== ERRNO.EAGAIN && errno !== ERRNO.EINTR) throw await this.#owner.explain(errno);
      }
      signal?.addEventListener("abort", this.#readable.wake);
      await this.#readable.wait();
      signal?.removeEventListener("abort", this.#readable.wake);
      this.#turnBegan = performance.now();
      this.#replyDue = mustWait = false;
    }
  }

  /** A peer in this process cannot answer while the thread is blocked, nor can a slow one: both soon end the trying. */
  #waitBriefly(): void {
    this.#replyDue = false;
    if (this.#waitsToSkip > 0) this.#waitsToSkip--;
    else if (this.#readable.block(BRIEF_WAIT)) this.#misses = 0;
    else this.#waitsToSkip = 2 ** Math.min(this.#misses++, MAX_BACKOFF) - 1;
  }

  async #writeAll(state: { open: boolean }, bytes: Uint8Array): Promise<void> {
    while (bytes.length > 0) {
      if (!state.open) throw linkClosed();
      const sent = this.#libc.call.write(this.#fd, bytes, BigInt(bytes.length));
      const errno = sent < 0 ? this.#libc.errno : ERRNO.EAGAIN;
      if (sent > 0) bytes = bytes.subarray(sent);
      else if (errno === ERRNO.EAGAIN || errno === ERRNO.EINTR) await this.#writable.wait();
      else throw await this.#owner.explain(errno);
    }
  }
}
