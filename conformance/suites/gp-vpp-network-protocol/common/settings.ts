import { z } from "zod";
import { type Binding, framer, HEADER_ORDERS } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import { i2cOptions } from "../../../../reference/gp-vpp-network-protocol/packet_link.ts";

export const BINDING_SETTINGS = {
  headerOrder: z.enum(HEADER_ORDERS).default(HEADER_ORDERS[0])
    .meta({ description: "The order of the fields in a packet's header.", reading: true }),
  creditCountsPipeByte: z.boolean().default(false)
    .meta({ description: "Whether credit and acknowledgements count the byte that names the pipe.", reading: true }),
};

export const patience = z.int().min(0).default(100)
  .meta({ description: "Milliseconds of silence that count as no answer, where no later answer can prove it." });

/** What the suites share whose main link carries packets. */
export const OVER_PACKETS = {
  device: "server",
  link: "stream",
  transports: ["tcp", "serial", "i2c", "udp", "exec", "exec-pty"],
  linkOptions: (binding: Binding) => ({ i2c: i2cOptions(binding) }),
  traffic: { kind: "vnp", framer },
} as const;

export const NO_EVIDENCE = {
  kind: "none",
  text: "No other implementation or recording is known. The packet header's order is Assay's own reading.",
} as const;
