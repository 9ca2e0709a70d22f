import { z } from "zod";
import { keySetting, pkiSecret } from "../../common.ts";
import { caseMaker, PKI_KINDS, readingSettings } from "../common.ts";
import { httpsSetting } from "../https.ts";
import type { DraftTamper } from "../tampering.ts";
import type { Driver } from "./driver.ts";

export const settings = z.object({
  tamRoots: keySetting("The root certificates to which the TAM's must lead."),
  teeKeys: z.enum(PKI_KINDS).default("RSA-2048").describe("Which of Assay's test hierarchies its TEE is of."),
  checksFirmwareCa: z.boolean().default(true).describe("The TAM's policy names the firmware CAs that it trusts."),
  teeCrls: z.boolean().default(false).describe("The TAM has been given tee-crls.pem."),
  managementRoot: z.string().optional().describe(
    "The UUID by which the OWE addresses the TEE's root domain, if it manages TEEs.",
  ),
  defaultRoot: z.string().optional().describe(
    "The UUID by which it addresses the default root domain, if it names that.",
  ),
  agreement: readingSettings.agreement,
  https: httpsSetting,
  pkiSecret,
});

export interface Tamper extends DraftTamper {
  habit?:
    | "weak-key"
    | "nameless"
    | "impostor"
    | "no-rsa"
    | "no-https"
    | "no-rsa-firmware"
    | "dies-on-error"
    | "opens-with-command";
}

export interface TamShape {
  id: string;
  settings: z.infer<typeof settings>;
  facts: { simulator: boolean };
  tools: { tam: Driver };
  tamper: Tamper;
}

export const test = caseMaker<TamShape>();
