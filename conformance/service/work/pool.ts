/** Work that may be slow or large happens in other processes, so that it can stall no request, and can be ended. */
import { join } from "node:path";
import { InputError } from "../../../reference/common/errors.ts";
import { LinkError } from "../../../transports/link.ts";
import { open } from "../../../transports/open.ts";
import { shellWord } from "../../engine/repeat.ts";
import type { Limits } from "../limits.ts";
import { Refusal } from "../service.ts";
import { Channel, type FromChild, type ToChild } from "./channel.ts";
import type { RunEvent, TASKS } from "./tasks.ts";

type Tasks = typeof TASKS;
type Child = Channel<ToChild, FromChild>;

export interface CallOptions {
  /** Whose share of the pool it takes. */
  owner: string;
  /** In place of the limit for a task. */
  seconds?: number;
  /** Asks the task to wind up. */
  signal?: AbortSignal;
  onEvent?(event: RunEvent): void;
}

/** Milliseconds that a task gets to wind up before its process is ended. */
const WINDING_UP = 15_000;

export class Pool {
  readonly #idle: Child[] = [];
  readonly #all = new Set<Child>();
  /** Those under way and those waiting, oldest first. */
  #calls: { owner: string; start?: () => void }[] = [];

  /** Without `permitted`, the processes can read Assay's own source, and reach nothing else. */
  constructor(private readonly size: number, private readonly limits: Limits, private readonly permitted: boolean) {}

  async call<Name extends keyof Tasks>(
    task: Name,
    input: Parameters<Tasks[Name]>[0],
    options: CallOptions,
  ): Promise<Awaited<ReturnType<Tasks[Name]>>> {
    const { owner } = options;
    if (this.#calls.filter((call) => call.owner === owner).length >= this.limits.waitingTasks) {
      throw new Refusal(
        429,
        `${this.limits.waitingTasks} such requests are under way, which is the limit; try again shortly.`,
      );
    }
    const turn = Promise.withResolvers<void>();
    const call = { owner, start: turn.resolve };
    this.#calls.push(call);
    this.#admit();
    try {
      await turn.promise;
      return await this.#perform({ task, input }, options) as Awaited<ReturnType<Tasks[Name]>>;
    } finally {
      this.#calls = this.#calls.filter((other) => other !== call);
      this.#admit();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#all].map((child) => child.close()));
  }

  /** One owner never has every process, so its slow tasks leave room for anyone else's. */
  #admit(): void {
    for (const call of this.#calls) {
      const running = this.#calls.filter(({ start }) => !start);
      const own = running.filter(({ owner }) => owner === call.owner).length;
      if (!call.start || running.length >= this.size || own >= Math.max(1, this.size - 1)) continue;
      call.start();
      call.start = undefined;
    }
  }

  async #perform(
    request: ToChild,
    { seconds = this.limits.taskSeconds, signal, onEvent }: CallOptions,
  ): Promise<unknown> {
    const child = this.#idle.pop() ?? await this.#spawn();
    const late = new AbortController();
    const timers = [setTimeout(() => late.abort(), seconds * 1000)];
    const windUp = (): void => {
      child.send({ abort: true }).catch(() => {});
      timers.push(setTimeout(() => late.abort(), WINDING_UP));
    };
    let reply: FromChild;
    try {
      child.send(request).catch(() => {});
      if (signal?.aborted) windUp();
      signal?.addEventListener("abort", windUp);
      while ("event" in (reply = await child.receive(late.signal))) onEvent?.(reply.event as RunEvent);
    } catch (error) {
      this.#all.delete(child);
      await child.close();
      if (late.signal.aborted) throw new Refusal(422, `The work was stopped at the limit of ${seconds} seconds.`);
      if (!(error instanceof LinkError)) throw error;
      throw new Refusal(422, `The work ended its process, perhaps at the limit of ${this.limits.taskMegabytes} MB.`);
    } finally {
      timers.forEach(clearTimeout);
      signal?.removeEventListener("abort", windUp);
    }
    this.#idle.push(child);
    if ("result" in reply) return reply.result;
    throw reply.usage ? new InputError(reply.error) : new Error(reply.error);
  }

  async #spawn(): Promise<Child> {
    const here = import.meta.dirname!;
    const source = ["conformance", "reference", "reports", "transports"].map((name) =>
      join(here, "../../..", name).replaceAll(",", ",,")
    );
    const words = [
      Deno.execPath(),
      "run",
      "--quiet",
      ...this.permitted ? ["-A"] : ["--no-prompt", "--ignore-env", `--allow-read=${source.join()}`],
      `--v8-flags=--max-old-space-size=${this.limits.taskMegabytes}`,
      `--config=${join(here, "../../../deno.json")}`,
      join(here, "child.ts"),
    ];
    const child: Child = new Channel(await open(`exec:${words.map(shellWord).join(" ")}`));
    this.#all.add(child);
    return child;
  }
}
