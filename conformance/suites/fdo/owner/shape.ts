import { z } from "zod";
import { type Cipher, CIPHERS } from "../../../../reference/fdo/tunnel.ts";
import { type DeclareTest, fileSetting } from "../../../engine/mod.ts";
import { epidSettings } from "../common/epid.ts";
import { supplySettings } from "../common/keys_setting.ts";
import { ipSetting } from "../common/places.ts";
import { roundTripSettings } from "../common/round_trips.ts";
import type { ServerShape } from "../common/server_tests.ts";
import { addressSetting, tlsSettings } from "../common/shape.ts";
import type { Dock } from "./dock.ts";

export const settings = z.object({
  ownerKeys: fileSetting(
    "The owner's public keys or certificates. Without them, each voucher comes with a private key for it.",
  ),
  voucherFolder: z.string().optional().meta({
    description: "Without the hook load-voucher: where Assay writes the vouchers for you to load before the next run.",
    path: true,
  }),
  ...supplySettings,
  ...epidSettings,
  ccm: z.enum(["64", "16"]).default("64").meta({
    description: "Which AES-CCM the base profile means: AES-CCM-64-128 (4.4's table) or AES-CCM-16-128 (3.6's).",
    reading: true,
  }),
  otherCiphers: z.array(z.enum(Object.keys(CIPHERS) as Cipher[])).default([]).describe(
    "Ciphers beyond the base profile that it runs, such as AES128-CTR.",
  ),
  deviceModules: z.array(z.string()).default([]).describe(
    "ServiceInfo modules that a device must list for the owner to send it much, such as fdo.download.",
  ),
  resale: z.boolean().default(true).describe("It supports resale (6)."),
  registersWithin: z.number().positive().max(3600).default(30).describe(
    "Seconds within which it begins TO0 for a new voucher, or renews one that is due.",
  ),
  ...roundTripSettings,
  address: addressSetting,
  closedIp: ipSetting.describe('An IP address of yours that refuses its connections to the port of "rendezvous".'),
  untrustedAddress: z.string().optional()
    .describe('The URI at which it reaches the link "untrusted", if not the link\'s own.'),
  ...tlsSettings,
});

export interface Owning extends ServerShape {
  settings: z.infer<typeof settings>;
  tools: ServerShape["tools"] & { dock: Dock };
}

/** The dock is told the test's name, after which it names the vouchers that it writes. */
export const test: DeclareTest<Owning> = (name, title, body) => ({
  name,
  title,
  ...body,
  run: (context) => (context.dock.label = name, body.run(context)),
});

export const TYPES = [60, 62, 64, 66, 68, 70] as const;
