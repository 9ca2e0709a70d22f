import { z } from "zod";
import type { Binding } from "../../../../reference/spinel/binding.ts";
import { Cap, type CapName, InterfaceType } from "../../../../reference/spinel/numbers.ts";
import type { Id, Key } from "../../../../reference/spinel/requirements.ts";
import { checker, type DeclareTest, type Known, tester } from "../../../engine/mod.ts";
import { flowControl, framing, spiCrcCovers } from "../common.ts";
import type { Tamper } from "../tampering.ts";
import type { NcpDriver, Transactions } from "./driver.ts";

const pin = z.int().min(0).max(255);

export const settings = z.object({
  framing,
  fcs: z.enum(["detect", "x25", "kermit"]).default("detect").meta({
    description: "The checksum. The draft names KERMIT, and devices use X-25. Over SPI, detect means X-25.",
    reading: true,
  }),
  spiCrcCovers,
  flowControl,
  attachTime: z.int().min(1).max(100_000).default(30_000).meta({
    description: "Milliseconds that the NCP may take to form a network, or to give up joining one.",
  }),
  trafficChannel: z.int().min(0).max(255).optional().meta({
    description: "A channel on which another radio sends at least one frame a second.",
  }),
  neighbour: z.tuple([z.int().min(0).max(255), z.int().min(0).max(0xfffe)]).optional().meta({
    description: "The channel and the PAN id of a Thread network within range, which answers scans.",
  }),
  scratchAddress: z.int().min(0).max(0xffff_fffc).optional().meta({
    description: "The address of four bytes of RAM that PEEK and POKE may use.",
  }),
  gpioWires: z.array(z.tuple([pin, pin])).length(2).optional().meta({
    description: "Two pairs of an output pin and the input that is wired to it. The tests drive every output low.",
  }),
});

export interface Facts {
  binding: Binding;
  interfaceType?: number;
  capabilities: number[];
  /** A radio co-processor, which has nothing above the MAC. */
  rcp: boolean;
  /** Outlasts each test, so that a late reply is not taken for an answer in the next. */
  transactions: Transactions;
}

export interface NcpShape {
  id: Id;
  settings: z.infer<typeof settings>;
  facts: Facts;
  tools: { ncp: NcpDriver };
  tamper: Tamper;
}

export const test: DeclareTest<NcpShape> = tester();
export const check = checker<NcpShape, Key>((key) => `spinel/${key}`);

type Applies = (known: Known<NcpShape>) => true | string;

export const hasRadio: Applies = ({ facts }) =>
  facts.interfaceType === InterfaceType.THREAD || "It is not a Thread device.";

export const hasStack: Applies = (known) => known.facts.rcp ? "An RCP has no network stack." : hasRadio(known);

/** The draft gives every radio a raw stream. OpenThread has one only where it lists the capability. */
export const canSniff: Applies = (known) =>
  known.edition === "draft-00" || known.facts.rcp ? hasRadio(known) : has("MAC_RAW")(known);

export function has(name: CapName): Applies {
  return ({ facts }) => facts.capabilities.includes(Cap[name]) || `It does not list CAP_${name}.`;
}
