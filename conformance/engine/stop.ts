import type { Cause } from "../../reports/model.ts";

/** Thrown to end a test early. Tests and drivers let it pass. */
export class Stop extends Error {
  override name = "Stop";

  constructor(readonly verdict: "skipped" | "not-applicable" | "inconclusive", message: string, readonly why?: Cause) {
    super(message);
  }
}

/** The device did not answer, or the link failed. */
export function lost(message: string): Stop {
  return new Stop("inconclusive", message, "link");
}

/** Settles as `work` does, or rejects with the signal's reason as soon as that aborts. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
