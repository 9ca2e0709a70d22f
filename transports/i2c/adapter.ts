import { LinkError } from "../link.ts";
import { linkClosed } from "../listener.ts";
import { pause, within } from "../time.ts";
import { explain, type Failure, I2C_ERRNO } from "./errors.ts";
import type { I2cSettings } from "./settings.ts";
import type { Arrival, Order, Outcome, Part } from "./worker.ts";

/** Bits of I2C_FUNCS. */
export const FUNCTION = { plain: 0x1, pec: 0x8, target: 0x20 } as const;

/** How often a transfer is tried while another master wins the bus. */
const ARBITRATION_TRIES = 5;
/** Milliseconds that closing gives to a transfer under way. */
const CLOSING_GRACE = 500;

/** One address on an i2c-dev adapter, reached through the worker. */
export class Adapter {
  functions = 0;
  /** Hears what the slave-mqueue file gives. */
  onArrival?: (arrived: Uint8Array | LinkError) => void;
  readonly #worker = new Worker(import.meta.resolve("./worker.ts"), { type: "module" });
  readonly #awaited: ((outcome: Outcome) => void)[] = [];
  #closing?: Promise<void>;

  private constructor(readonly settings: I2cSettings) {
    this.#worker.onmessage = ({ data }: MessageEvent<Outcome | Arrival>) => {
      if (!("arrived" in data)) return this.#awaited.shift()?.(data);
      this.onArrival?.(data.arrived instanceof Uint8Array ? data.arrived : explain(data.arrived, settings));
    };
    this.#worker.onerror = (event) => {
      event.preventDefault();
      this.#abandon(new LinkError("io", `The I2C thread failed: ${event.message}.`));
    };
  }

  static async open(settings: I2cSettings, libc?: string): Promise<Adapter> {
    if (Deno.build.os !== "linux") {
      throw new LinkError(
        "unsupported",
        `I2C is unsupported on ${Deno.build.os}: use Linux, or bridge the bus to udp://.`,
      );
    }
    const adapter = new Adapter(settings);
    try {
      const { failure, functions = 0 } = await adapter.#order({ open: settings, libc });
      if (failure) throw explain(failure, settings);
      if (!(functions & FUNCTION.plain)) {
        throw new LinkError(
          "unsupported",
          `${settings.path} makes only SMBus transfers, which end at 32 bytes: use an adapter that has plain I2C.`,
        );
      }
      adapter.functions = functions;
      return adapter;
    } catch (error) {
      await adapter.close();
      throw error;
    }
  }

  /** What the last part read, or why the transfer failed. */
  async transfer(...parts: Part[]): Promise<Uint8Array | Failure> {
    for (let tries = 1;; tries++) {
      if (this.#closing) throw linkClosed();
      const { bytes, failure } = await this.#order({ transfer: parts });
      if (failure?.errno !== I2C_ERRNO.EAGAIN || tries === ARBITRATION_TRIES) return failure ?? bytes!;
      await pause(tries);
    }
  }

  close(): Promise<void> {
    return this.#closing ??= within(CLOSING_GRACE, this.#order({ close: true }).catch(() => {})).then(() => {
      this.#worker.terminate();
      this.#abandon(linkClosed());
    });
  }

  async #order(order: Order): Promise<Outcome> {
    const outcome = await new Promise<Outcome>((resolve) => {
      this.#awaited.push(resolve);
      this.#worker.postMessage(order);
    });
    if (outcome.error) throw new LinkError(outcome.error.code, outcome.error.message);
    return outcome;
  }

  #abandon(error: LinkError): void {
    for (const resolve of this.#awaited.splice(0)) resolve({ error });
  }
}
