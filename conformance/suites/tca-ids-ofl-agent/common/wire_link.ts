import { type Link, LinkError } from "../../../../transports/link.ts";
import type { Session, Wire } from "../../../engine/mod.ts";

/** A test's wire as a link, so that a reference endpoint or TLS can run over it. Silence counts as its end. */
export function linkOver(wire: Wire, timeout?: number): Link {
  let closed = false;
  const end = (): LinkError => new LinkError("closed", "The link is closed.");
  return {
    kind: wire.kind,
    write: (bytes) => closed ? Promise.reject(end()) : wire.send(bytes).catch(() => Promise.reject(end())),
    read: async () =>
      (closed ? undefined : await wire.poll({ closing: true, timeout }).catch(() => undefined)) ??
        Promise.reject(end()),
    close(): Promise<void> {
      if (closed) return Promise.resolve();
      closed = true;
      return wire.reconnect().catch(() => {});
    },
  };
}

/** TLS runs in real time, even in a simulation, so simulated time is held and the deadline is a real one. */
export async function inRealTime<T>(
  { clock, timeout, inconclusive }: Pick<Session, "clock" | "timeout" | "inconclusive">,
  work: Promise<T>,
): Promise<T> {
  const late = Promise.withResolvers<"late">();
  const timer = setTimeout(late.resolve, 3 * timeout, "late");
  const outcome = await clock.hold(Promise.race([work.then((value) => ({ value })), late.promise])).finally(() =>
    clearTimeout(timer)
  );
  return outcome === "late" ? inconclusive("The exchange over TLS did not end in time.") : outcome.value;
}
