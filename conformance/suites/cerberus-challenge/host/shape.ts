import { z } from "zod";
import type { Certificate } from "../../../../reference/common/x509/mod.ts";
import type { Host } from "../../../../reference/cerberus-challenge/mod.ts";
import type { CerberusId } from "../../../../reference/cerberus-challenge/requirements.ts";
import { type DeclareTest, tester } from "../../../engine/mod.ts";
import { linkSettings, playedSettings } from "../common.ts";
import type { Driver } from "./driver.ts";

export const settings = z.object({
  interface: z.enum(["mctp", "legacy"]).default("mctp").describe("Whether the host uses MCTP or the legacy registers."),
  ...linkSettings,
  ...playedSettings,
  revokedSerial: z.string().regex(/^[\da-f]{1,38}$/i).optional()
    .describe("A serial number under that CA which the host has been told is revoked, in hex."),
});

/** What identification has learnt. */
export interface Facts {
  binding: "smbus" | "serial";
  /** Whether the host went on to a key exchange, and then sent an encrypted message. */
  exchangesKeys: boolean;
  encrypts: boolean;
}

export interface HostShape {
  id: CerberusId;
  settings: z.output<typeof settings>;
  facts: Facts;
  tools: { host: Driver };
  /** Changes the reference host before it starts, or the certificates that it trusts. */
  tamper: (host: Host, anchors: Certificate[]) => void;
}

export const anyTest: DeclareTest<HostShape> = tester<HostShape>();

/** Declares a test that needs MCTP. */
export const test: DeclareTest<HostShape> = (name, title, body) =>
  anyTest(name, title, {
    ...body,
    applies: (known) =>
      known.settings.interface === "legacy" ? "The host uses no MCTP." : body.applies?.(known) ?? true,
  });
