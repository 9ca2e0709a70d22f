import type { Clock } from "../../reference/common/clock.ts";
import type { HookResult } from "./hooks.ts";
import type { Port } from "./port.ts";

/** A client that the `run` hook has started. */
export interface RunningClient {
  stop: AbortController;
  ended: Promise<HookResult>;
}

/** Milliseconds that a client gets to give up by itself, and that the last messages of a stopped one get to arrive. */
const TO_GIVE_UP = 100;
const TO_ARRIVE = 30;

/** Ends a client so that nothing of it reaches the next test, which would take its messages for a new client's. */
export async function dismiss(client: RunningClient, port: Port, clock: Clock, patience: number): Promise<void> {
  const endsWithin = async (ms: number): Promise<boolean> => {
    const late = Promise.withResolvers<boolean>();
    const cancel = clock.after(ms, () => late.resolve(false));
    return await Promise.race([client.ended.then(() => true), late.promise]).finally(cancel);
  };
  await port.disconnect();
  const gone = new AbortController();
  const turningAway = port.route.listening ? turnAway(port, gone.signal) : undefined;
  const byItself = await endsWithin(TO_GIVE_UP);
  client.stop.abort();
  if (!byItself) await endsWithin(patience).then(() => clock.sleep(TO_ARRIVE));
  gone.abort();
  await turningAway;
}

async function turnAway({ route }: Port, signal: AbortSignal): Promise<void> {
  for (let link; (link = await route.connect(signal).catch(() => undefined));) {
    const heard = await link.read(signal).then(() => true, () => false);
    await link.close();
    if (!heard && route.uri.startsWith("serial:")) return;
  }
}
