import { type Entry, identity, type Item } from "./item.ts";

/** What a reader takes before it refuses. Each is checked before anything is allocated for the item at fault. */
export interface Limits {
  /** Arrays, maps and tags inside one another. */
  depth: number;
  /** Data items in all. */
  items: number;
  /** The size of the input, and the declared length of any string. */
  bytes: number;
}

export const DEFAULT_LIMITS: Limits = { depth: 64, items: 1_000_000, bytes: 32 * 1024 * 1024 };

/** Why reading stopped. More bytes could mend a truncated item, and nothing could mend the others. */
export interface ReadError {
  kind: "truncated" | "malformed" | "limit";
  offset: number;
  message: string;
}

/** Something irregular that does not stop the reading. Which of these are faults depends on the protocol. */
export interface Flaw {
  kind: "duplicate-key" | "utf8" | "trailing" | "indefinite" | "not-shortest";
  offset: number;
  length: number;
}

export interface Reading {
  /** Absent exactly when there is an error. */
  item?: Item;
  error?: ReadError;
  /** After an error, the containers that were open, with the members read so far. */
  partial?: Item;
  flaws: Flaw[];
}

/** Flaws kept of one kind. */
const MAX_FLAWS = 32;

/** Up to this many keys, comparing each pair is quicker than hashing. */
const FEW_KEYS = 24;

/** The bookkeeping that the CBOR and JSON readers share. */
export class Cursor {
  error: ReadError | undefined = undefined;
  readonly flaws: Flaw[] = [];
  #counts: Partial<Record<Flaw["kind"], number>> | undefined = undefined;
  protected budget: number;

  constructor(readonly source: Uint8Array, public at: number, readonly end: number, readonly limits: Limits) {
    this.budget = limits.items;
    if (end - at > limits.bytes) this.stop("limit", at, `The input is longer than the limit of ${limits.bytes} bytes.`);
  }

  /** The outcome of reading `item` as all that there is. */
  finish(item: Item | undefined): Reading {
    if (this.error) return { error: this.error, partial: item, flaws: this.flaws };
    if (this.at < this.end) this.flaw("trailing", this.at, this.end - this.at);
    return { item, flaws: this.flaws };
  }

  protected stop(kind: ReadError["kind"], offset: number, message: string): undefined {
    this.error ??= { kind, offset, message };
    return undefined;
  }

  protected tooDeep(offset: number): undefined {
    return this.stop("limit", offset, `Items are nested deeper than the limit of ${this.limits.depth}.`);
  }

  protected tooMany(offset: number): undefined {
    return this.stop("limit", offset, `There are more items than the limit of ${this.limits.items}.`);
  }

  protected flaw(kind: Flaw["kind"], offset: number, length: number): void {
    const counts = this.#counts ??= {};
    if ((counts[kind] = (counts[kind] ?? 0) + 1) <= MAX_FLAWS) this.flaws.push({ kind, offset, length });
  }

  protected findDuplicates(entries: Entry[]): void {
    const seen = entries.length > FEW_KEYS ? new Set<string>() : undefined;
    let others: Set<string> | undefined;
    for (let i = 0; i < entries.length; i++) {
      const { key } = entries[i];
      let repeated = false;
      if (!seen && (key.type === "int" || key.type === "text")) {
        for (let j = 0; j < i && !repeated; j++) {
          repeated = entries[j].key.value === key.value && entries[j].key.type === key.type;
        }
      } else {
        const set = seen ?? (others ??= new Set());
        repeated = set.size === set.add(identity(key)).size;
      }
      if (repeated) this.flaw("duplicate-key", key.offset, key.length);
    }
  }
}
