/** The settings that both suites have. */
import { z } from "zod";
import { hdlcFramer } from "../../../reference/spinel/hdlc.ts";
import { spiFramer } from "../../../reference/spinel/spi.ts";
import type { Framer } from "../../../transports/framed.ts";

export const framing = z.enum(["hdlc", "spi"]).default("hdlc").meta({
  description: "hdlc for a UART. spi for SPI transactions, each after a length of two bytes, over any link.",
});

export const spiCrcCovers = z.enum(["data", "header-and-data"]).default("data").meta({
  description: "The bytes that the SPI checksum covers, which the draft leaves open.",
  reading: true,
});

export const TRANSPORTS: readonly string[] = ["serial", "tcp", "tls", "exec", "exec-pty"];

export const TRAFFIC = {
  kind: "spinel",
  framer: ({ framing }: { framing: string }): Framer => framing === "spi" ? spiFramer : hdlcFramer,
};
