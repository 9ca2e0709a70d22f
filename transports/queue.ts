/** Items handed from a producer to one reader at a time, whose wait can be cancelled without losing any. */
export class Queue<T> {
  #items: T[] = [];
  #head = 0;
  #ended?: Error;
  #wake?: () => void;

  get length(): number {
    return this.#items.length - this.#head;
  }

  get ended(): boolean {
    return this.#ended !== undefined;
  }

  /** Ignored once the queue has ended. */
  push(item: T): void {
    if (this.#ended) return;
    this.#items.push(item);
    this.#wake?.();
  }

  /** Makes `take` reject with `error` once the remaining items are gone. The first error stands. */
  end(error: Error): void {
    this.#ended ??= error;
    this.#wake?.();
  }

  async take(signal?: AbortSignal): Promise<T> {
    while (true) {
      signal?.throwIfAborted();
      if (this.length > 0) return this.#shift();
      if (this.#ended) throw this.#ended;
      await this.#changed(signal);
    }
  }

  #shift(): T {
    const item = this.#items[this.#head++];
    if (this.#head * 2 >= this.#items.length) {
      this.#items = this.#items.slice(this.#head);
      this.#head = 0;
    }
    return item;
  }

  #changed(signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const earlier = this.#wake;
      const wake = (): void => {
        signal?.removeEventListener("abort", wake);
        this.#wake = undefined;
        earlier?.();
        resolve();
      };
      this.#wake = wake;
      signal?.addEventListener("abort", wake);
    });
  }
}
