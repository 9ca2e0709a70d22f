import { z } from "zod";
import { parseUuid } from "../../../../../reference/common/uuid.ts";
import type { DomainAudit } from "../../../../../reference/gp-otrp-profile/audit.ts";
import type { Command, Readings } from "../../../../../reference/tee/otrp/model.ts";
import type { Check } from "../../../../../reference/tee/otrp/rules.ts";
import type { Store } from "../../../../../reference/tee/otrp/store.ts";
import type { Tee } from "../../../../../reference/tee/otrp/tee.ts";
import { tlsSettings } from "../../../../engine/tls_settings.ts";
import { keySetting, pkiSecret } from "../../common.ts";
import { caseMaker, PKI_KINDS, readingSettings } from "../common.ts";
import { httpsSetting } from "../https.ts";
import type { DraftTamper } from "../tampering.ts";
import type { Driver } from "./driver.ts";
import type { Probe } from "./probe.ts";

export const settings = z.object({
  teeRoots: keySetting("The root certificates to which the TEE's must lead."),
  firmwareRoots: keySetting("The certificates of the CAs that certify its firmware."),
  tamKeys: z.enum(PKI_KINDS).default("RSA-2048").describe("Which of Assay's test hierarchies it acts under."),
  assayTas: z.boolean().default(false).describe(
    "The TEE installs TAs in Assay's own format, so no package hook is needed.",
  ),
  taQuery: z.boolean().default(false).describe("The broker hands a TAQuery to the agent's GetTAInformation."),
  managementRoot: z.string().optional().describe("The UUID of the root domain for managing the TEE, if it has one."),
  foreignTa: z.string().refine((text) => parseUuid(text.split(" ")[0]), "expected a UUID").optional().describe(
    "The UUID of a TA that OTrP did not install, if it has one, then a space and any provider's id that it has.",
  ),
  otherTeeKey: keySetting("The TEE certificate or public key of a second device of the same kind."),
  ...readingSettings,
  https: httpsSetting,
  pkiSecret,
  ...tlsSettings,
});

export interface Tamper extends DraftTamper {
  waive?: Check[];
  /** Changes the answer to a query for a TA. */
  plain?(text: string): string;
  /** Changes the TEE after it has answered a command. `before` is the store as that command found it. */
  after?(tee: Tee, command: Command, before: Store): unknown;
  /** Changes what it tells an auditor of a domain. */
  audit?(domain: DomainAudit): Partial<DomainAudit> | false;
  properties?(properties: Map<string, string>): unknown;
  habit?:
    | "shared-key"
    | "weak-key"
    | "no-rsa"
    | "no-https"
    | "impostor"
    | "impostor-firmware"
    | "forgets"
    | "needs-list"
    | "leaf-status";
}

export interface TeeShape {
  id: string;
  settings: z.infer<typeof settings>;
  facts: { readings: Readings; simulator: boolean };
  tools: { tee: Driver; probe: Probe };
  tamper: Tamper;
}

export const test = caseMaker<TeeShape>();
