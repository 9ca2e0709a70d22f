/** For benchmarks whose work is too long for `Deno.bench` to repeat. They run when `deno bench` loads their file. */

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export async function milliseconds(work: () => unknown): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** The median time of each piece of work. They take turns, so that a busy moment of the machine hits all alike. */
export async function inTurns(rounds: number, ...works: (() => unknown)[]): Promise<number[]> {
  const times: number[][] = works.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, work] of works.entries()) times[index].push(await milliseconds(work));
  }
  return times.map(median);
}

/** Runs a program that must succeed, with its output thrown away, and gives its peak memory in megabytes on Linux. */
export async function runQuietly([program, ...args]: readonly string[], watchMemory: boolean = false): Promise<number> {
  const child = new Deno.Command(program, { args, stdout: "null", stderr: "null" }).spawn();
  let peak = 0;
  const look = (): Promise<unknown> =>
    Deno.readTextFile(`/proc/${child.pid}/status`)
      .then((text) => peak = Math.max(peak, Number(/VmHWM:\s*(\d+)/.exec(text)?.[1] ?? 0) / 1024), () => {});
  const timer = watchMemory ? setInterval(look, 50) : undefined;
  const { code } = await child.status.finally(() => clearInterval(timer));
  if (code !== 0) throw new Error(`${args.join(" ")} ended with ${code}.`);
  return Math.round(peak);
}
