import { z } from "zod";
import type { EcKey } from "../../../../reference/common/crypto/key.ts";
import type { Certificate } from "../../../../reference/common/x509/mod.ts";
import { EXAMPLE_PART, type Party } from "../../../../reference/gp-ofl/pki.ts";
import { type Id as OflId, type Key as OflKey, ofl } from "../../../../reference/gp-ofl/requirements.ts";
import { type Id, int4, type Key } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import { checker, fileSetting, tester } from "../../../engine/mod.ts";
import { identifierSetting, READING_SETTINGS, urnSetting } from "../../gp-ofl/common.ts";
import type { Tamper } from "../tampering.ts";
import type { ServerDriver } from "./driver.ts";

export const settings = z.object({
  issuerKey: fileSetting("The certificate and private key of a test issuer that the server trusts, as PEM.", {
    secret: true,
  }),
  serverIssuer: fileSetting("The certificate of the server's own issuer, where its path does not lead to the former."),
  partNumber: urnSetting("A part number that the server supports.", EXAMPLE_PART),
  code: identifierSetting.default("urn:assay.example:code").meta({
    description: "A CODE_M for which the server always has an image.",
  }),
  group: identifierSetting.optional().meta({ description: "A group for which it has a multicast image." }),
  authority: fileSetting("The certificate of an authority from which it has an ARP certificate."),
  tlsIssuer: fileSetting("The certificate of its issuer for TLS, as PEM."),
  tlsName: z.string().optional().meta({
    description: "The name in its TLS certificate, where that is not the target's.",
  }),
  format: z.enum(["der", "json"]).default("der").meta({ description: "The format of most requests. Both are tested." }),
  jsonFixed: z.enum(["hex", "base64"]).default("hex").meta({
    description: "How JSON carries identifiers and tokens.",
    reading: true,
  }),
  query: z.string().default("{hex}").meta({
    description: "The query, with {hex} or {uuid} for the part number.",
    reading: true,
  }),
  ...READING_SETTINGS,
});

export interface ServerShape {
  id: Id | OflId;
  settings: z.infer<typeof settings>;
  /** `key` is that of IDS1. */
  facts: { issuer: Party; chip: Party; serverIssuers: Certificate[]; key: EcKey };
  tools: { server: ServerDriver };
  tamper: Tamper;
}

export const test = tester<ServerShape>();
export const check = checker<ServerShape, Key>(int4);
export const checkOfl = checker<ServerShape, OflKey>(ofl);
