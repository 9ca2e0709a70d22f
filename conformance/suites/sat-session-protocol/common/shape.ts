/** What the gateway's and the browser's suites share. */
import { z } from "zod";
import type { CommandType } from "../../../../reference/sat-session-protocol/messages.ts";
import type { Id } from "../../../../reference/sat-session-protocol/requirements.ts";
import { type DeclareTest, type Known, tester } from "../../../engine/mod.ts";
import type { SspDriver } from "./driver.ts";
import type { Tamper } from "./simulator.ts";

const desKey = z.string().regex(/^([\da-f]{16}){1,3}$/i, "expected 8, 16 or 24 bytes in hex");

export const settings = z.object({
  bearer: z.enum(["bare", "sms"]).default("bare").meta({
    description: "What a frame holds: one SSP message, or the user data of one short message.",
    reading: true,
  }),
  protocol: z.int().min(0).max(3).optional().meta({
    description: "The Protocol ID of the sessions under test. Without it a gateway is asked for 0, and a browser may " +
      "ask for 0 or 1.",
  }),
  longestMessage: z.int().min(64).default(1024).meta({
    description: "The bytes of the longest message that the device takes, which it may limit.",
  }),
  value: z.string().regex(/^([\da-f]{2})+$/i, "expected hexadecimal bytes").optional().meta({
    description: "A request value, in hex, that the device's application answers. Random bytes when absent.",
  }),
  sendsData: z.boolean().default(true).meta({ description: "Whether the device ever sends DATA_REQ." }),
  adminKey: desKey.optional().meta({
    description: "The DES or triple DES key of the administrative level, in hex.",
    secret: true,
  }),
  keyNumber: z.int().min(0).max(15).default(1).meta({ description: "That key's number." }),
  secondAdminKey: desKey.optional().meta({
    description: "An administrative key of the other algorithm, in hex: of the two, one has 8 bytes and the other 16.",
    secret: true,
  }),
  secondKeyNumber: z.int().min(0).max(15).default(3).meta({ description: "The second administrative key's number." }),
  operationalKey: desKey.optional().meta({
    description: "Of a browser whose operational level is changed to a checksum with no counter: that key, in hex.",
    secret: true,
  }),
  operationalKeyNumber: z.int().min(0).max(15).default(2).meta({ description: "The operational key's number." }),
  counter: z.int().min(1).default(0x32).meta({
    description: "Of a browser: a counter higher than any that it has taken.",
  }),
  serves: z.boolean().default(false).meta({ description: "Of a browser: whether it accepts sessions, as for a push." }),
  pauses: z.boolean().default(true).meta({
    description: "Whether the device has Pause and Resume, which are optional.",
  }),
  sessionTimeout: z.int().min(100).max(600_000).optional().meta({
    description: "Of a gateway: the idle milliseconds after which it ends a session.",
  }),
});

export interface Facts {
  /** The requests that the device's application answers, which it need not. */
  answers: CommandType[];
  /** The last id and counter that Assay has used. They outlast a test, as late answers and the card's counter do. */
  used: { serial: number; counter: number };
}

export interface SspShape {
  id: Id;
  settings: z.infer<typeof settings>;
  facts: Facts;
  tools: { ssp: SspDriver };
  tamper: Tamper;
}

export const test: DeclareTest<SspShape> = tester();

export function overSms({ settings }: Known<SspShape>): true | string {
  return settings.bearer === "sms" || "The bearer is not SMS.";
}

export function ifItPauses({ settings }: Known<SspShape>): true | string {
  return settings.pauses || "The profile says that it has no Pause and Resume, which are optional.";
}
