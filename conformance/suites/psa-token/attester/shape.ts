import { z } from "zod";
import { parseKeys } from "../../../../reference/common/crypto/mod.ts";
import { parseCrls } from "../../../../reference/common/x509/mod.ts";
import { readReferenceValues } from "../../../../reference/psa-token/appraisal.ts";
import type { Device } from "../../../../reference/psa-token/attester.ts";
import { type Lifecycle, LIFECYCLES } from "../../../../reference/psa-token/claims.ts";
import type { Id } from "../../../../reference/psa-token/requirements.ts";
import { type DeclareTest, fileSetting, tester } from "../../../engine/mod.ts";
import { type Binding, bindingSettings } from "../../eat/common/challenger.ts";
import { readable } from "../../eat/common/files.ts";
import type { Driver } from "./driver.ts";

export interface Settings extends Binding {
  key?: Uint8Array;
  keyFolder?: string;
  crl?: Uint8Array;
  caller?: "non-secure" | "secure";
  reference?: Uint8Array;
  lifecycle?: Lifecycle;
  otherUnit?: Uint8Array;
  strangers: boolean;
  signingTime: number;
}

export const MAX_SIGNING_TIME = 900_000;

export const settings = z.object({
  key: fileSetting("The attestation key: public key, certificate, CA or HMAC key.", { secret: true }),
  keyFolder: z.string().optional().meta({ description: "Key files, each named by an instance id in hex.", path: true }),
  crl: fileSetting("Revocation lists for the token's certificates."),
  caller: z.enum(["non-secure", "secure"]).optional().describe("Where the code that asks for the token runs."),
  reference: fileSetting("Reference values, whose components are the software that the device has loaded."),
  lifecycle: z.enum(LIFECYCLES).exclude(["unknown"]).optional().describe("The state that the device is in."),
  otherUnit: fileSetting("A token, or a console's output with one, from another unit of the same product."),
  strangers: z.boolean().default(true).describe("False where no untrusted party has a way to ask for a token."),
  signingTime: z.int().min(0).max(MAX_SIGNING_TIME).default(10_000).describe(
    "Milliseconds for which Assay asks for more tokens, until a signature has a number with a leading zero byte.",
  ),
  ...bindingSettings("console"),
}).superRefine(readable({ key: parseKeys, crl: parseCrls, reference: readReferenceValues }));

/** What a simulated device has been through, and the unit that was made beside it. */
export interface History {
  tokens: number;
  boots: number;
  sibling: Device;
}

export interface Attester {
  id: Id;
  settings: Settings;
  facts: undefined;
  tools: { attester: Driver };
  /** Makes the token for a challenge of a right size. */
  tamper: (device: Device, nonce: Uint8Array, history: History) => Uint8Array;
}

export const test: DeclareTest<Attester> = tester<Attester>();
