import { z } from "zod";
import type { ResponseOf } from "../../../../reference/cerberus-challenge/messages.ts";
import { DEFAULT_PLACES } from "../../../../reference/cerberus-challenge/header.ts";
import type { CerberusId } from "../../../../reference/cerberus-challenge/requirements.ts";
import { type DeclareTest, fileSetting, type Known, type Test, tester } from "../../../engine/mod.ts";
import { linkSettings, playedSettings } from "../common.ts";
import type { Tamper } from "../tampering.ts";
import type { Driver } from "./driver.ts";

const busAddress = z.int().min(0x08).max(0x77).optional();
const endpointId = z.int().min(0).max(0xfe);
const manifest = (kind: string): ReturnType<typeof fileSetting> =>
  fileSetting(`A signed ${kind} with a higher id than older${kind[0]}${kind.slice(1).toLowerCase()}.`);
const older = (kind: string): ReturnType<typeof fileSetting> =>
  fileSetting(`A signed ${kind} with a higher id than the active one.`);

export const settings = z.object({
  interface: z.enum(["mctp", "legacy", "both"]).default("mctp").describe(
    "Whether it has MCTP, the legacy registers, or both.",
  ),
  address: busAddress.describe("The device's 7-bit address. An i2c: target gives it; otherwise it is 0x41."),
  hostAddress: busAddress.describe("Assay's 7-bit address. An i2c: target gives it; otherwise it is 0x10."),
  eid: endpointId.optional().describe("The device's endpoint id. It is asked for when absent."),
  hostEid: endpointId.default(DEFAULT_PLACES.hostEid).describe("Assay's endpoint id."),
  port: z.int().min(0).max(255).default(0).describe("The port whose host, manifest and recovery image are tested."),
  latency: z.int().min(0).max(60_000).default(50).describe(
    "Milliseconds that the link adds to the device's time limits.",
  ),
  ownCommands: z.boolean().default(false).describe("Whether the device has commands of its own, which Rq selects."),
  ...linkSettings,
  trusted: fileSetting("The certificates of the authorities to which the device's chain must lead."),
  provisioningChain: fileSetting("The CA-signed Device Id certificate, any intermediate, and the root, to import."),
  pairingKey: fileSetting("The 32-byte pairing key of a device that has been paired before.", { secret: true }),
  manifestKey: fileSetting("The private PFM key, which signs reset tokens.", { secret: true }),
  olderPfm: older("PFM"),
  pfm: manifest("PFM"),
  olderCfm: older("CFM"),
  cfm: manifest("CFM"),
  olderPcd: older("PCD"),
  pcd: manifest("PCD"),
  firmware: fileSetting("A signed firmware image, which is installed."),
  otherFirmware: fileSetting("A signed firmware image of another version than the running one. It is installed first."),
  firmwareDelay: z.int().min(0).max(600_000).default(10_000).describe(
    "Milliseconds that the device needs to install otherFirmware, before it may be reset.",
  ),
  attestationWait: z.int().min(1).max(100_000).default(30_000).describe(
    "Milliseconds within which a platform RoT, once reset or given a CFM, has passed or given up on its component.",
  ),
  ...playedSettings,
  recoveryImage: fileSetting("A signed recovery image, which is installed."),
});

export type Settings = z.output<typeof settings>;

/** What identification has learnt. */
export interface Facts {
  binding: "smbus" | "serial";
  eid: number;
  /** False where responses have wrong tags, which the driver then has to put up with. */
  tagsMatch: boolean;
  capabilities: Partial<ResponseOf<"capabilities">>;
  features: readonly Feature[];
}

export type Feature = "platform" | "sessions" | "log" | "pmr" | "unseal" | "pfm" | "recovery" | "host-state";

export interface RotShape {
  id: CerberusId;
  settings: Settings;
  facts: Facts;
  tools: { rot: Driver };
  tamper: Tamper;
}

export type Applies = NonNullable<Test<RotShape>["applies"]>;

export const anyTest: DeclareTest<RotShape> = tester<RotShape>();

/** Declares a test that needs MCTP. */
export const test: DeclareTest<RotShape> = (name, title, body) =>
  anyTest(name, title, {
    ...body,
    applies: (known) =>
      known.settings.interface === "legacy" ? "The device has no MCTP." : body.applies?.(known) ?? true,
  });

const LACKS: Readonly<Record<Feature, string>> = {
  platform: "The device is not a platform RoT.",
  sessions: "The device does not advertise confidentiality.",
  log: "The device has no attestation log.",
  pmr: "The device does not serve Platform Measurement Register.",
  unseal: "The device does not serve Unseal Message Result.",
  pfm: "The device does not advertise PFM support.",
  recovery: "The device does not serve Get Recovery Image Id.",
  "host-state": "The device does not serve Get Host State.",
};

export function needs(...features: Feature[]): Applies {
  return ({ facts }) => features.filter((one) => !facts.features.includes(one)).map((one) => LACKS[one]).at(0) ?? true;
}

export function onBinding(binding: Facts["binding"]): Applies {
  return ({ facts }: Known<RotShape>) => facts.binding === binding || `The link does not have the ${binding} binding.`;
}
