import { z } from "zod";
import type { Id } from "../../../../reference/ccnx-messages/requirements.ts";
import { type DeclareTest, type Known, tester } from "../../../engine/mod.ts";
import type { ForwarderDriver } from "./driver.ts";
import type { Tamper } from "./faults.ts";

export const settings = z.object({
  prefix: z.string().regex(/^(ccnx:)?\/[\w.~/-]*[\w.~-]$/, "expected a name such as ccnx:/assay/test")
    .default("ccnx:/assay/test").meta({ description: "A prefix that the forwarder routes to the link upstream." }),
  localFaces: z.boolean().default(false).meta({
    description: "Whether the forwarder takes Assay for an application on its own node, as some do on loopback. " +
      "HopLimit cannot be tested then.",
    reading: true,
  }),
  domainEdge: z.boolean().default(false).meta({
    description: "Whether the main link leaves a trusted domain in which Message Hash is used.",
  }),
  clockError: z.int().min(0).max(60_000).default(1000).meta({
    description: "Milliseconds by which the forwarder's clock and timers may lag behind Assay's.",
  }),
});

export interface Facts {
  caches: boolean;
  /** Whether it returns an Interest for which it has no route. */
  returns: boolean;
  /** Whether names outside the prefix go upstream too. */
  defaultRoute: boolean;
  stream: boolean;
}

export interface ForwarderShape {
  id: Id;
  settings: z.infer<typeof settings>;
  facts: Facts;
  tools: { forwarder: ForwarderDriver };
  tamper: Tamper;
}

export const test: DeclareTest<ForwarderShape> = tester();

export function ifItCaches({ facts }: Known<ForwarderShape>): true | string {
  return facts.caches || "It has no cache, which is optional.";
}
