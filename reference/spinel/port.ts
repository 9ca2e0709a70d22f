/** Frames over a link, in either binding, for the reference endpoints. */
import { FramedLink } from "../../transports/framed.ts";
import { type Link, LinkError } from "../../transports/link.ts";
import { answer, type Environment } from "../common/endpoint.ts";
import { type Binding, framerOf, unwrap, wrap } from "./binding.ts";
import type { Id } from "./requirements.ts";
import { decodeSpi, SPI_PATTERN, SPI_PREFIX } from "./spi.ts";
import { SpiSide } from "./spi_side.ts";

/** A link has no interrupt line, so an idle master asks this often. It is also the pause before a retry (A.2.1). */
export const POLL_MS = 10;

export interface Port {
  /** Queues a frame. A lost link shows in `run`. */
  send(frame: Uint8Array): void;
  restarted?(): void;
  /** Hands over each frame that arrives, until the link ends. */
  run(receive: (frame: Uint8Array) => void): Promise<void>;
}

export function openPort(link: Link, binding: Binding, side: "host" | "ncp", env: Environment<Id>): Port {
  const framed = new FramedLink(link, framerOf(binding));
  if (binding.framing === "spi") {
    return (side === "host" ? master : slave)(framed, new SpiSide(binding, env.rules), env);
  }
  return {
    send: (frame) => void framed.write(wrap(frame, binding)).catch(unlessLinkError),
    run: (receive) =>
      answer(framed, ({ bytes }) => {
        const frame = unwrap(bytes, binding, env.rules);
        if (frame) receive(frame);
      }),
  };
}

function slave(link: Link, spi: SpiSide): Port {
  return {
    send: (frame) => spi.queue(frame),
    restarted: () => spi.restart(),
    run: (receive) =>
      answer(link, ({ bytes }) => {
        const offered = spi.offer(Math.max(0, bytes.length - SPI_PREFIX));
        const frame = spi.settle(offered, bytes);
        if (frame) receive(frame);
        return { bytes: offered };
      }),
  };
}

function master(link: Link, spi: SpiSide, { clock }: Environment<Id>): Port {
  const clockOn = async (receive: (frame: Uint8Array) => void): Promise<never> => {
    while (true) {
      const offered = spi.offer();
      await link.write(offered);
      const { bytes } = await link.read();
      const frame = spi.settle(offered, bytes);
      const garbled = decodeSpi(bytes, spi.checksum)?.pattern !== SPI_PATTERN;
      if (frame) receive(frame);
      else await clock.sleep(spi.busy && !garbled ? 1 : POLL_MS);
    }
  };
  return { send: (frame) => spi.queue(frame), run: (receive) => clockOn(receive).catch(unlessLinkError) };
}

function unlessLinkError(error: unknown): void {
  if (!(error instanceof LinkError)) throw error;
}
