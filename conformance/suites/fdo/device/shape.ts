import { z } from "zod";
import type { Ownership } from "../../../../reference/fdo/owner.ts";
import type { Body } from "../../../../reference/fdo/messages.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import type { LinkKind } from "../../../../transports/link.ts";
import { fileSetting, type Test, tester } from "../../../engine/mod.ts";
import { ipSetting } from "../common/places.ts";
import { roundTripSettings } from "../common/round_trips.ts";
import { addressSetting, type FdoShape, tlsSettings } from "../common/shape.ts";
import type { Bench } from "./driver.ts";

/** Milliseconds, well short of the two minutes after which a device begins its directives again. */
export const PROMPTLY = 30_000;

export const settings = z.object({
  voucher: fileSetting(
    "For a device that is not initialised through DI: its voucher, followed by the owner's private key. Its RendezvousInfo must lead to Assay.",
    { secret: true },
  ),
  bypass: z.boolean().default(true).describe("It follows RVBypass (3.7.1)."),
  resale: z.boolean().default(true).describe("It can be onboarded again after it has been told to (6)."),
  failingMessage: z.string().regex(/^[^:]+:.+$/).optional()
    .describe(
      "A ServiceInfo key, such as fdo.download:length, at which one of its modules fails when the value is a map.",
    ),
  dns: z.boolean().default(true).describe("It resolves names (3.7)."),
  https: z.boolean().default(true).describe("It has HTTPS (1.5.1)."),
  ...roundTripSettings,
  address: addressSetting,
  mainIp: ipSetting.describe(
    "The IP address at which it reaches the main link, where neither listen nor address gives one.",
  ),
  secondIp: ipSetting.describe(
    'The IP address at which it reaches the link "second", where that is not the link\'s own.',
  ),
  closedIp: ipSetting.describe("An IP address of yours that refuses its connections to the main link's port."),
  webAddress: z.string().optional().describe('The URI at which it reaches the link "web", if not the link\'s own.'),
  closingAddress: z.string().optional()
    .describe('The http: or https: URI at which it reaches the link "closing", if not at the link\'s own address.'),
  ...tlsSettings,
});

export interface Onboarding extends FdoShape {
  settings: z.infer<typeof settings>;
  facts: {
    kind: LinkKind;
    /** Absent where the device did not get so far. */
    hello?: Body<60>;
    /** The one voucher of a device that Assay cannot give new credentials for each test. */
    fixed?: Ownership;
  };
  tools: { device: Bench };
}

export const test = tester<Onboarding>();

/** A test of what the device sends in a sound run. It ends before Done, so the credentials stay as they are. */
export function observes(
  name: `${string}/${string}`,
  title: string,
  covers: FdoId[],
  applies?: Test<Onboarding>["applies"],
): Test<Onboarding> {
  return test(name, title, { covers, applies, run: async ({ device }) => void await device.mustFinishServiceInfo() });
}

/** Where the device's choices are unknown, the test runs, and finds why. */
export function ifItUses(what: string, uses: (hello: Body<60>) => boolean): Test<Onboarding>["applies"] {
  return ({ facts: { hello } }) => !hello || uses(hello) || `It does not use ${what}.`;
}

export const overHttp: Test<Onboarding>["applies"] = ({ facts }) =>
  facts.kind === "http" || "It is about HTTP, and the link is a stream.";

export const NO_DI = "It is not initialised through DI, which is optional.";
