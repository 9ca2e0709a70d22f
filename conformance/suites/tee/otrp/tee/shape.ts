import { z } from "zod";
import type { Readings } from "../../../../../reference/tee/otrp/model.ts";
import type { Check } from "../../../../../reference/tee/otrp/rules.ts";
import { tlsSettings } from "../../../../engine/tls_settings.ts";
import { keySetting, pkiSecret } from "../../common.ts";
import { caseMaker, PKI_KINDS, readingSettings } from "../common.ts";
import type { DraftTamper } from "../tampering.ts";
import type { Driver } from "./driver.ts";

export const settings = z.object({
  teeRoots: keySetting("The root certificates to which the TEE's must lead."),
  firmwareRoots: keySetting("The certificates of the CAs that certify its firmware."),
  tamKeys: z.enum(PKI_KINDS).default("RSA-2048").describe("Which of Assay's test hierarchies it acts under."),
  assayTas: z.boolean().default(false).describe(
    "The TEE installs TAs in Assay's own format, so no package hook is needed.",
  ),
  taQuery: z.boolean().default(false).describe("The broker hands a TAQuery to the agent's GetTAInformation."),
  managementRoot: z.string().optional().describe("The UUID of the root domain for managing the TEE, if it has one."),
  ...readingSettings,
  pkiSecret,
  ...tlsSettings,
});

export interface Tamper extends DraftTamper {
  waive?: Check[];
  /** Changes the answer to a query for a TA. */
  plain?(text: string): string;
  habit?: "weak-key" | "no-rsa" | "impostor" | "impostor-firmware" | "forgets" | "needs-list";
}

export interface TeeShape {
  id: string;
  settings: z.infer<typeof settings>;
  facts: { readings: Readings };
  tools: { tee: Driver };
  tamper: Tamper;
}

export const test = caseMaker<TeeShape>();
