import type { Clock } from "../common/clock.ts";

/** Unanswered requests that a TAM keeps, and for how many milliseconds. The oldest gives way. */
const MAX_OUTSTANDING = 10_000;
const OUTSTANDING_LIFE = 600_000;

/** What a TAM remembers of the requests that await an answer. */
export class Outstanding<T> {
  readonly #entries = new Map<string, { value: T; until: number }>();

  constructor(private readonly clock: Clock) {}

  set(key: string, value: T): void {
    this.#entries.delete(key);
    if (this.#entries.size >= MAX_OUTSTANDING) this.#entries.delete(this.#entries.keys().next().value!);
    this.#entries.set(key, { value, until: this.clock.now() + OUTSTANDING_LIFE });
  }

  get(key: string): T | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.until >= this.clock.now() ? entry.value : undefined;
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }
}
