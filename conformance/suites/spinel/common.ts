/** What both suites have. */
import { z } from "zod";
import type { Binding } from "../../../reference/spinel/binding.ts";
import { hdlcFramer, XOFF, XON } from "../../../reference/spinel/hdlc.ts";
import { spiFramer } from "../../../reference/spinel/spi.ts";
import type { Framer } from "../../../transports/framed.ts";
import type { Session } from "../../engine/mod.ts";

export const framing = z.enum(["hdlc", "spi"]).default("hdlc").meta({
  description: "hdlc for a UART. spi for SPI transactions, each after a length of two bytes, over any link.",
});

export const spiCrcCovers = z.enum(["data", "header-and-data"]).default("data").meta({
  description: "The bytes that the SPI checksum covers, which the draft leaves open.",
  reading: true,
});

export const flowControl = z.enum(["hardware", "software", "no-uart"]).optional().meta({
  description: "How the device's UART is told to pause: by CTS, which needs the hook cts, or by XOFF. " +
    "no-uart is for native USB, a pipe or a socket.",
});

export const CTS_HOOK = "Asserts the device's CTS input when $ASSAY_READY is 1, and deasserts it when that is 0.";

type Applies = (known: { settings: { framing: string; flowControl?: string } }) => true | string;

export function over(binding: Binding["framing"]): Applies {
  return ({ settings }) => settings.framing === binding || `Its framing is not ${binding.toUpperCase()}.`;
}

export const hasUart: Applies = (known) =>
  known.settings.flowControl === "no-uart" ? "It has no UART." : over("hdlc")(known);

export function all<Known>(...conditions: ((known: Known) => true | string)[]): (known: Known) => true | string {
  return (known) => conditions.map((applies) => applies(known)).find((outcome) => outcome !== true) ?? true;
}

/** Tells the device's UART to pause while `during` runs. */
export async function paused<T>(
  { wire, hook, skip, settings }: Pick<Session, "wire" | "hook" | "skip"> & { settings: { flowControl?: string } },
  during: () => Promise<T>,
): Promise<T> {
  if (!settings.flowControl) skip("The profile sets no flowControl.");
  const signal = (ready: boolean): Promise<unknown> =>
    settings.flowControl === "software"
      ? wire.send(Uint8Array.of(ready ? XON : XOFF))
      : hook("cts", { ready: ready ? "1" : "0" });
  await signal(false);
  try {
    return await during();
  } finally {
    await signal(true);
  }
}

export const TRANSPORTS: readonly string[] = ["serial", "tcp", "tls", "exec", "exec-pty"];

export const TRAFFIC = {
  kind: "spinel",
  framer: ({ framing }: { framing: string }): Framer => framing === "spi" ? spiFramer : hdlcFramer,
};
