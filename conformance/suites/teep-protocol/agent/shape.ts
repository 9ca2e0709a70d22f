import { z } from "zod";
import type { AsymmetricKey } from "../../../../reference/common/crypto/mod.ts";
import { formatUuid, parseUuid } from "../../../../reference/common/uuid.ts";
import type { Message } from "../../../../reference/teep-protocol/messages.ts";
import type { Edition, TeepId } from "../../../../reference/teep-protocol/requirements.ts";
import type { HttpHead } from "../../../../transports/link.ts";
import { type DeclareTest, fileSetting, tester } from "../../../engine/mod.ts";
import { tlsSettings } from "../../../engine/tls_settings.ts";
import { keySetting, pkiSecret } from "../../tee/common.ts";
import { CLASS, VENDOR } from "../common.ts";
import type { Driver } from "./driver.ts";

const uuid = (value: Uint8Array, description: string): z.ZodDefault<z.ZodString> =>
  z.string().refine((text) => parseUuid(text), "expected a UUID").default(formatUuid(value)).describe(description);

export const settings = z.object({
  agentKey: keySetting("The agent's public key or certificate."),
  attestationKey: keySetting("The key or CA that vouches for its evidence, where that is not agentKey."),
  evidenceKey: fileSetting("The symmetric key, as a JWK or COSE_Key, with which it encrypts its evidence.", {
    secret: true,
  }),
  vendorId: uuid(VENDOR, "The SUIT vendor id that the device has."),
  classId: uuid(CLASS, "The SUIT class id that the device has."),
  component: z.string().includes("{uuid}").default("assay/{uuid}")
    .describe("The parts of a test component's id, between slashes. {uuid} stands for 16 new bytes."),
  payload: fileSetting("An image that the device can install. Random bytes when absent."),
  suitEdition: z.enum(["suit-14", "suit-37"]).optional()
    .meta({ description: "The SUIT edition: by default suit-14 with draft-06, and suit-37 later.", reading: true }),
  ocsp: z.boolean().default(false).describe("The agent holds Assay's TAM chain, and checks stapled OCSP responses."),
  pkiSecret,
  ...tlsSettings,
});

export interface Tamper {
  /** Changes what the agent takes a valid request to say. */
  request?(request: Message): Message | undefined;
  reply?(reply: Message, request: Message, key: AsymmetricKey): Partial<Message> | false | undefined;
  seal?(reply: Message, key: AsymmetricKey, edition: Edition): Uint8Array;
  head?(head: HttpHead): HttpHead;
  habit?: "trusts-anyone" | "fixed-anchors" | "follows-redirects";
}

export interface AgentShape {
  id: TeepId;
  settings: z.infer<typeof settings>;
  facts: { suite: number };
  tools: { agent: Driver };
  tamper: Tamper;
}

export const test: DeclareTest<AgentShape> = tester<AgentShape>();
