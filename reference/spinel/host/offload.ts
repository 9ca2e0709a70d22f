/** The host's half of the buffer offload (9.1). */
import { type Body, command, type Frame } from "../frame.ts";
import { Status } from "../numbers.ts";

export const OFFLOAD_LIMITS = { bytes: 65536, blocks: 32 };

export class OffloadStore {
  readonly #blocks = new Map<number, { data: Uint8Array; expires: number }>();

  /** The answer to an offload command; undefined for any other frame. */
  handle({ command: name, values, content }: Frame, now: number): Body | undefined {
    if (!name?.startsWith("HBO_") || !content?.whole) return undefined;
    for (const [id, { expires }] of this.#blocks) if (expires < now) this.#blocks.delete(id);
    const id = values[0] as number;
    const block = this.#blocks.get(id);
    const found = block ? Status.OK : Status.ITEM_NOT_FOUND;
    switch (name) {
      case "HBO_OFFLOAD":
        return command("HBO_OFFLOADED", id, this.#keep(id, values[3] as Uint8Array, now + 1000 * Number(values[1])));
      case "HBO_RECLAIM":
        if (!values[1]) this.#blocks.delete(id);
        return command("HBO_RECLAIMED", id, found, block?.data ?? new Uint8Array(0));
      case "HBO_DROP":
        this.#blocks.delete(id);
        return command("HBO_DROPPED", id, found);
    }
  }

  clear(): void {
    this.#blocks.clear();
  }

  #keep(id: number, data: Uint8Array, expires: number): number {
    const bytes = [...this.#blocks.values()].reduce((sum, block) => sum + block.data.length, data.length);
    if (this.#blocks.size >= OFFLOAD_LIMITS.blocks || bytes > OFFLOAD_LIMITS.bytes) return Status.NOMEM;
    this.#blocks.set(id, { data, expires });
    return Status.OK;
  }
}
