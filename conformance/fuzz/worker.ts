/** Runs the cases that main.ts asks for, and says which one it is on, so that a hang can be named. */
import { type Case, TARGETS, tryCase } from "./targets.ts";

export interface Turn {
  target: string;
  seed: string;
  first: number;
  milliseconds: number;
  /** Holds the number of the case under way. */
  current: Int32Array;
}

export type Found = { number: number; fault: string }[];

const thread = self as unknown as Worker;
const prepared = new Map<string, Case>();

thread.onmessage = async ({ data: { target, seed, first, milliseconds, current } }: MessageEvent<Turn>) => {
  const run = prepared.get(target) ?? await TARGETS[target]();
  prepared.set(target, run);
  const found: Found = [];
  const end = performance.now() + milliseconds;
  for (let number = first; number === first || performance.now() < end; number++) {
    Atomics.store(current, 0, number);
    const fault = await tryCase(run, target, seed, number);
    if (fault) found.push({ number, fault });
  }
  thread.postMessage(found);
};
