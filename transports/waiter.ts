import { DARWIN, type Libc } from "./libc.ts";
import { LinkError } from "./link.ts";

export const POLLIN = 1;
export const POLLPRI = 2;
export const POLLOUT = 4;

/** Waits on another thread for a descriptor to be ready, one wait at a time. A pipe cuts the wait short. */
export class Waiter {
  readonly #libc: Libc;
  readonly #fd: number;
  readonly #events: number;
  readonly #pipe = new Int32Array(new ArrayBuffer(8));
  /** Two of `struct pollfd`: the descriptor, then the events wanted in the low half of a word. */
  readonly #polled = new Int32Array(new ArrayBuffer(16));
  readonly #byte = new Uint8Array(1);
  #waiting?: Promise<void>;
  #woken = false;

  constructor(libc: Libc, fd: number, events: number) {
    this.#libc = libc;
    this.#fd = fd;
    this.#events = events;
    if (libc.call.pipe(this.#pipe) < 0) {
      throw new LinkError("io", `A pipe cannot be made (${libc.describe(libc.errno)}): raise the limit on open files.`);
    }
    for (const end of this.#pipe) libc.closeOnExec(end);
    this.#polled.set([fd, events, this.#pipe[0], POLLIN]);
  }

  /** Resolves when the descriptor is ready or has failed, on `wake`, and sometimes for no reason. */
  wait(): Promise<void> {
    return this.#waiting ??= this.#start().then(() => {
      if (this.#woken) this.#libc.call.read(this.#pipe[0], this.#byte, 1n);
      this.#woken = false;
      this.#waiting = undefined;
    });
  }

  /** Blocks this thread for up to `ms`, and says whether the descriptor became ready. */
  block(ms: number): boolean {
    return !DARWIN && !this.#waiting && this.#libc.call.poll(this.#polled, 1n, ms) > 0;
  }

  readonly wake = (): void => {
    if (!this.#waiting || this.#woken) return;
    this.#woken = true;
    this.#libc.call.write(this.#pipe[1], this.#byte, 1n);
  };

  async close(): Promise<void> {
    this.wake();
    await this.#waiting;
    for (const end of this.#pipe) this.#libc.call.close(end);
  }

  #start(): Promise<number> {
    if (!DARWIN) return this.#libc.call.pollLater(this.#polled, 2n, -1);
    // On macOS, poll does not work on devices.
    const count = Math.max(this.#fd, this.#pipe[0]) + 1;
    const [readable, writable] = [0, 1].map(() => new Uint8Array(new ArrayBuffer(128 + (count >> 3))));
    readable[this.#pipe[0] >> 3] |= 1 << (this.#pipe[0] & 7);
    (this.#events === POLLOUT ? writable : readable)[this.#fd >> 3] |= 1 << (this.#fd & 7);
    return this.#libc.call.selectLater(count, readable, writable, null, null);
  }
}
