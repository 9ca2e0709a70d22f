import { z } from "zod";
import { parseKeys } from "../../../../reference/common/crypto/mod.ts";
import type { Environment } from "../../../../reference/common/endpoint.ts";
import { readClaimKeys } from "../../../../reference/gp-entity-attestation/claims.ts";
import { readConfiguration } from "../../../../reference/gp-entity-attestation/configuration.ts";
import type { Id } from "../../../../reference/gp-entity-attestation/requirements.ts";
import type { ServiceOptions } from "../../../../reference/gp-entity-attestation/service.ts";
import { type DeclareTest, fileSetting, tester } from "../../../engine/mod.ts";
import { type Binding, bindingSettings } from "../../eat/common/challenger.ts";
import { readable } from "../../eat/common/files.ts";
import type { Keyring } from "../common.ts";
import type { Driver } from "./driver.ts";

export interface Settings extends Binding {
  key?: Uint8Array;
  claimKeys?: Uint8Array;
  configuration?: Uint8Array;
  otherUnit?: Uint8Array;
  otherModel?: Uint8Array;
  signedManifest?: Uint8Array;
  onRequest: number[];
  requests: "unendorsed" | "sign" | "mac" | "encrypt";
  requestSigningKey?: Uint8Array;
  requestMacKey?: Uint8Array;
  requestEncryptionKey?: Uint8Array;
}

export const settings = z.object({
  key: fileSetting("The keys, or the CA, that verify and decrypt responses. Several go in a JWK set.", {
    secret: true,
  }),
  claimKeys: fileSetting("The numbers of GlobalPlatform's claims, in JSON. By default those of the text's examples.", {
    reading: true,
  }),
  configuration: fileSetting("A configuration that responses must keep to, in JSON."),
  otherUnit: fileSetting("A response or parcel, with its ids, from another unit of the same product."),
  otherModel: fileSetting("A response or parcel, with oemid and hwmodel, from another model of the same maker."),
  signedManifest: fileSetting("One of the manifests that the service gives, as its maker signed it."),
  onRequest: z.array(z.int().nonnegative()).default([])
    .describe("The keys of claims that the service gives only when they are called important."),
  requests: z.enum(["unendorsed", "sign", "mac", "encrypt"]).default("unendorsed")
    .describe("How ordinary requests are endorsed, with the key for that below."),
  requestSigningKey: fileSetting("A private key whose signatures on requests the service trusts.", { secret: true }),
  requestMacKey: fileSetting("A key with which the service authenticates requests.", { secret: true }),
  requestEncryptionKey: fileSetting("An AES-GCM key with which the service decrypts requests.", { secret: true }),
  ...bindingSettings("binary"),
}).superRefine(readable({
  key: parseKeys,
  claimKeys: readClaimKeys,
  configuration: readConfiguration,
  requestSigningKey: parseKeys,
  requestMacKey: parseKeys,
  requestEncryptionKey: parseKeys,
}));

export interface Simulated {
  options: ServiceOptions;
  environment: Environment<Id>;
  keyring: Keyring;
  /** The ids of another unit and of another model. */
  others: Record<"ueid" | "hwmodel" | "deviceId" | "cardNumber", Uint8Array>;
  restarts: number;
  factoryResets: number;
}

export interface Attester {
  id: Id;
  settings: Settings;
  facts: undefined;
  tools: { service: Driver };
  /** Makes the function that gives the responses to a request. */
  tamper: (simulated: Simulated) => (request: Uint8Array) => Uint8Array[];
}

export const test: DeclareTest<Attester> = tester<Attester>();
