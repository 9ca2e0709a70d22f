/** A pool's process. It does one task at a time, and ends when its parent does, however that ends. */
import { InputError, messageOf } from "../../../reference/common/errors.ts";
import { LinkError } from "../../../transports/link.ts";
import { listenStdio } from "../../../transports/stdio.ts";
import { Channel, type FromChild, type ToChild } from "./channel.ts";
import { type TaskContext, TASKS } from "./tasks.ts";

const channel = new Channel<FromChild, ToChild>(await listenStdio("stdio:").accept());
// Standard output is the channel.
console.log = console.error;
const send = (message: FromChild): Promise<void> => channel.send(message).catch(() => Deno.exit());

async function perform(task: string, input: unknown, signal: AbortSignal): Promise<void> {
  const work = TASKS[task as keyof typeof TASKS] as (input: unknown, context: TaskContext) => Promise<unknown>;
  try {
    await send({ result: await work(input, { signal, emit: (event) => void send({ event }) }) });
  } catch (error) {
    const usage = error instanceof InputError || error instanceof LinkError;
    const denied = error instanceof Deno.errors.NotCapable;
    await send({
      error: denied ? "An option names a local path, which is not allowed here." : messageOf(error),
      usage: usage || denied,
    });
  }
}

let current = new AbortController();
for (let message; (message = await channel.receive().catch(() => undefined));) {
  if ("abort" in message) current.abort();
  else perform(message.task, message.input, (current = new AbortController()).signal);
}
Deno.exit();
