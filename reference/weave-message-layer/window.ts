import { ahead } from "./messages.ts";

/** The ids behind the newest that are remembered, as in OpenWeave. */
const SIZE = 15;

/** The reordering window of one peer and key. */
export class ReorderingWindow {
  #newest?: number;
  /** Bit n is set once the id that is n behind the newest has come. */
  #seen = 0;

  /** Notes an id. One from before the window may or may not have come already. */
  admit(id: number): "new" | "duplicate" | "too old" {
    const distance = this.#newest === undefined ? Infinity : ahead(id, this.#newest);
    if (distance < -SIZE) return "too old";
    if (distance > 0) {
      this.#seen = distance > SIZE ? 1 : this.#seen << distance | 1;
      this.#newest = id;
      return "new";
    }
    const bit = 1 << -distance;
    const known = this.#seen & bit;
    this.#seen |= bit;
    return known ? "duplicate" : "new";
  }
}
