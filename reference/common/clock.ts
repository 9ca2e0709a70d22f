import { setImmediate } from "node:timers";

/** Time, as endpoints and tests see it. Nothing that may run in a simulation uses `Date.now` or `setTimeout`. */
export interface Clock {
  /** Milliseconds since 1970, with a fraction. It never runs backward. */
  now(): number;
  /** Calls `action` after `ms`. The result cancels it. */
  after(ms: number, action: () => void): () => void;
  sleep(ms: number): Promise<void>;
  /** Keeps simulated time still during real asynchronous work, such as WebCrypto, a file or an import. */
  hold<T>(work: Promise<T>): Promise<T>;
}

/** The longest delay that `setTimeout` takes; it treats a longer one as none. */
const MAX_DELAY = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => performance.timeOrigin + performance.now(),
  after(ms, action): () => void {
    const timer = setTimeout(action, Math.min(ms, MAX_DELAY));
    return () => clearTimeout(timer);
  },
  sleep: (ms) => new Promise((resolve) => systemClock.after(ms, resolve)),
  hold: (work) => work,
};

interface Timer {
  due: number;
  action: () => void;
}

/** A clock that jumps to the next timer whenever nothing else is left to do, so a simulation never sleeps. */
export class SimulatedClock implements Clock {
  #now: number;
  /** In order of due time, and then of creation. */
  #timers: Timer[] = [];
  #runs = 0;
  #holds = 0;
  #ticking = false;

  /** The default start is fixed, so that a seed alone determines a simulated run. */
  constructor(start: number = Date.UTC(2026, 0, 1)) {
    this.#now = start;
  }

  now(): number {
    return this.#now;
  }

  after(ms: number, action: () => void): () => void {
    const timer = { due: this.#now + Math.max(0, ms), action };
    this.#timers.splice(this.#timers.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
    this.#tickWhenIdle();
    return () => {
      const index = this.#timers.indexOf(timer);
      if (index >= 0) this.#timers.splice(index, 1);
    };
  }

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  async hold<T>(work: Promise<T>): Promise<T> {
    this.#holds++;
    try {
      return await work;
    } finally {
      this.#holds--;
      this.#tickWhenIdle();
    }
  }

  /** Lets time pass until `work` is done. Outside such a call it stands still, so a repeating timer cannot spin. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    this.#runs++;
    this.#tickWhenIdle();
    try {
      return await work();
    } finally {
      this.#runs--;
    }
  }

  get #mayAdvance(): boolean {
    return this.#runs > 0 && this.#holds === 0 && this.#timers.length > 0;
  }

  // An immediate runs only when every pending promise has had its turn, which is what idle means in one process.
  #tickWhenIdle(): void {
    if (this.#ticking || !this.#mayAdvance) return;
    this.#ticking = true;
    setImmediate(() => {
      this.#ticking = false;
      if (!this.#mayAdvance) return;
      const timer = this.#timers.shift()!;
      this.#now = timer.due;
      timer.action();
      this.#tickWhenIdle();
    });
  }
}
