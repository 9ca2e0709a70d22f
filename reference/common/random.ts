import defer * as node from "node:crypto";

/** A source of random choices. Endpoints and tests take one as an argument, so that a seed can repeat a run. */
export class Random {
  constructor(readonly bytes: (length: number) => Uint8Array) {}

  /** An integer from `min` to `max`, both included, where the range has at most 2^32 values. */
  int(min: number, max: number): number {
    const value = this.bytes(6).reduce((sum, byte) => sum * 256 + byte, 0);
    return min + value % (max - min + 1);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.int(0, items.length - 1)];
  }

  shuffle<T>(items: readonly T[]): T[] {
    const rest = [...items];
    return items.map(() => rest.splice(this.int(0, rest.length - 1), 1)[0]);
  }
}

/** The operating system's generator. */
export const systemRandom: Random = new Random((length) => {
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length; at += 65536) crypto.getRandomValues(bytes.subarray(at, at + 65536));
  return bytes;
});

/** A generator that the labels determine wholly. Anyone who knows them knows its output. */
export function seededRandom(...labels: (string | number)[]): Random {
  const seed = JSON.stringify(labels.map(String));
  let block = 0;
  let pool = new Uint8Array(0);
  return new Random((length) => {
    if (pool.length < length) {
      const outputLength = Math.max(length, 512);
      pool = new Uint8Array(node.createHash("shake256", { outputLength }).update(`${seed}${block++}`).digest());
    }
    const bytes = pool.slice(0, length);
    pool = pool.subarray(length);
    return bytes;
  });
}
