import { z } from "zod";
import type { Frame } from "../../../../reference/spinel/frame.ts";
import type { Id, Key } from "../../../../reference/spinel/requirements.ts";
import { checker, type DeclareTest, type Known, tester } from "../../../engine/mod.ts";
import { flowControl, framing, spiCrcCovers } from "../common.ts";
import { type Match, matches, type Tamper } from "../tampering.ts";
import type { HostDriver } from "./driver.ts";

export const settings = z.object({
  framing,
  fcs: z.enum(["x25", "kermit"]).default("x25").meta({
    description: "The checksum. The draft names KERMIT, and hosts use X-25.",
    reading: true,
  }),
  spiCrcCovers,
  flowControl,
  peer: z.enum(["ncp", "rcp"]).default("ncp").meta({ description: "The kind of co-processor that the host expects." }),
  sharesNcp: z.boolean().default(false).meta({
    description: "Whether the host lets other processes use Spinel through it. If so, it needs the hook unprivileged.",
  }),
  patience: z.int().min(10).max(10_000).default(400).meta({
    description: "Milliseconds of silence after which the host counts as waiting or done. " +
      "It must be longer than the host's pauses, and less than a third of the time that the host waits for a reply.",
  }),
});

export interface Facts {
  /** What the host sends to a correct NCP. Tests hold its conduct with a wrong one against this. */
  usual: Frame[];
  /** Whether it sets the CRC bit over SPI. */
  spiCrc: boolean;
}

export interface HostShape {
  id: Id;
  settings: z.infer<typeof settings>;
  facts: Facts;
  tools: { host: HostDriver };
  tamper: Tamper;
}

export const test: DeclareTest<HostShape> = tester();
export const check = checker<HostShape, Key>((key) => `spinel/${key}`);

type Applies = (known: Known<HostShape>) => true | string;

export function ifItSends(match: Match & string): Applies {
  return ({ facts }) => facts.usual.some((frame) => matches(match, frame)) || `It never sends ${match}.`;
}
