import { type Link, LinkError, type Message } from "../../transports/link.ts";
import type { Clock } from "./clock.ts";
import type { Random } from "./random.ts";
import type { Rules } from "./rules.ts";

/** The words by which every simulator names itself to its peers, so that a run against one says so. */
export const SIMULATOR_NAME = "Assay simulator";

/** What every reference endpoint is given. */
export interface Environment<Id extends string> {
  clock: Clock;
  random: Random;
  rules: Rules<Id>;
}

/** Hands each message to `handle`, and sends what it returns, until the link ends. */
export async function answer(
  link: Link,
  handle: (message: Message) => Message | undefined | void | Promise<Message | undefined | void>,
): Promise<void> {
  try {
    while (true) {
      const reply = await handle(await link.read());
      if (reply) await link.write(reply.bytes, reply.http);
    }
  } catch (error) {
    if (!(error instanceof LinkError)) throw error;
  }
}
