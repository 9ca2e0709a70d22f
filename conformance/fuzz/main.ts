/** `deno task fuzz`: mutates valid input for every parser in turn, and reports each kind of crash or hang once. */
import { Command } from "commander";
import { wholeNumber } from "../cli/options.ts";
import { TARGETS } from "./targets.ts";
import type { Found, Turn } from "./worker.ts";

const TURN = 500;
/** Milliseconds after which one case counts as a hang. */
const HANG = 20_000;

const { seconds, seed, only, case: single } = new Command("deno task fuzz")
  .option("--seconds <n>", "how long to go on", wholeNumber(1, 1e6), 600)
  .option("--seed <seed>", "which cases to try", "1")
  .option("--only <text>", "the targets whose name holds this", "")
  .option("--case <n>", "try this one case of each", wholeNumber(0, 2 ** 31 - 1))
  .parse().opts<{ seconds: number; seed: string; only: string; case?: number }>();

const names = Object.keys(TARGETS).filter((name) => only in TARGETS ? name === only : name.includes(only));
if (names.length === 0) throw new Error(`No target matches; they are: ${Object.keys(TARGETS).join(", ")}.`);
const next = new Map(names.map((name) => [name, single ?? 0]));
const faults = new Set<string>();
let worker: Worker | undefined;
let cases = 0;

async function takeTurn(target: string): Promise<void> {
  const first = next.get(target)!;
  const current = new Int32Array(new SharedArrayBuffer(4)).fill(first);
  const { promise, resolve } = Promise.withResolvers<Found>();
  const abandon = (fault: string): void => {
    worker?.terminate();
    worker = undefined;
    resolve([{ number: current[0], fault }]);
  };
  worker ??= new Worker(new URL("worker.ts", import.meta.url), { type: "module" });
  worker.onmessage = ({ data }) => resolve(data);
  worker.onerror = (event) => (event.preventDefault(), abandon(event.message));
  worker.postMessage({ target, seed, first, milliseconds: single === undefined ? TURN : 0, current } satisfies Turn);
  const timer = setTimeout(() => abandon(`It hangs in ${target}.`), TURN + HANG);
  for (const { number, fault } of await promise.finally(() => clearTimeout(timer))) {
    const kind = fault.replace(/ \[.*\]$/, "").replace(/^.*/, (line) => line.replace(/\d+(?!\d*\))/g, "N"));
    if (!faults.has(kind)) console.log(`deno task fuzz --seed ${seed} --only '${target}' --case ${number}\n  ${fault}`);
    faults.add(kind);
  }
  cases += current[0] + 1 - first;
  next.set(target, current[0] + 1);
}

const end = Date.now() + seconds * 1000;
do for (const name of names) await takeTurn(name); while (single === undefined && Date.now() < end);
worker?.terminate();
console.log(`${cases} cases of ${names.length} targets, ${faults.size} kinds of fault`);
Deno.exit(faults.size === 0 ? 0 : 1);
