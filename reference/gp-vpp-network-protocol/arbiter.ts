/** 3.8: chooses which hosts of a domain are active, where not all can be. */

/** What waits for one host. More is dropped, as 3.8.2 allows. */
const MAX_WAITING = 1024;

interface Turn<T> {
  host: number;
  /** The highest priority among the senders. */
  priority: number;
  items: T[];
}

export class Arbiter<T> {
  /** The priority of each active host; -1 once it has nothing more to do. */
  readonly #active = new Map<number, number>();
  /** In the order of arrival, which gives hosts of one priority their turns. */
  #waiting: Turn<T>[] = [];

  constructor(private readonly limit: number, private readonly deliver: (host: number, item: T) => void) {}

  /** False where the item is dropped. */
  offer(host: number, priority: number, item: T): boolean {
    if (this.#active.has(host)) {
      this.#active.set(host, Math.max(priority, this.#active.get(host)!));
      this.deliver(host, item);
      return true;
    }
    const turn = this.#waiting.find((turn) => turn.host === host) ?? { host, priority, items: [] };
    if (turn.items.length >= MAX_WAITING) return false;
    if (turn.items.push(item) === 1) this.#waiting.push(turn);
    turn.priority = Math.max(turn.priority, priority);
    this.#decide();
    return true;
  }

  /** The host has sent EVT_LINK_END_OF_OPERATION. */
  rest(host: number): void {
    if (this.#active.has(host)) this.#active.set(host, -1);
    this.#decide();
  }

  remove(host: number): void {
    this.#active.delete(host);
    this.#waiting = this.#waiting.filter((turn) => turn.host !== host);
    this.#decide();
  }

  #decide(): void {
    while (this.#waiting.length > 0) {
      const next = this.#waiting.reduce((best, turn) => turn.priority > best.priority ? turn : best);
      if (this.#active.size >= this.limit) {
        const [weakest, priority] = [...this.#active].reduce((least, entry) => entry[1] < least[1] ? entry : least);
        if (priority >= next.priority) return;
        this.#active.delete(weakest);
      }
      this.#waiting = this.#waiting.filter((turn) => turn !== next);
      this.#active.set(next.host, next.priority);
      for (const item of next.items) this.deliver(next.host, item);
    }
  }
}
