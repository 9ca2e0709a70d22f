import { z } from "zod";
import type { Item } from "../../../../reference/common/cbor/mod.ts";
import { DEFAULT_OIDS } from "../../../../reference/dpe/certificates.ts";
import { DpeError } from "../../../../reference/dpe/client.ts";
import { asSample, type Attributes, supports } from "../../../../reference/dpe/descriptor.ts";
import type { Id } from "../../../../reference/dpe/requirements.ts";
import { type DeclareTest, fileSetting, type Known, type Session, tester } from "../../../engine/mod.ts";
import type { DpeDriver } from "./driver.ts";
import type { Tamper } from "./tampering.ts";

const hexText = (description: string, secret: boolean = false): z.ZodOptional<z.ZodString> =>
  z.string().regex(/^([\da-f]{2})*$/i, "expected hex").optional().meta({ description, secret });

const oid = (name: keyof typeof DEFAULT_OIDS, extension: string): z.ZodDefault<z.ZodString> =>
  z.string().regex(/^\d(\.\d+)+$/, "expected an object identifier").default(DEFAULT_OIDS[name])
    .meta({ description: `The identifier of the ${extension} extension, which the text leaves open.`, reading: true });

export const settings = z.object({
  deviceKey: fileSetting("The DPE's X25519 public key, where it has encrypted sessions."),
  importerKey: fileSetting("The X25519 public key of the second DPE, to which sessions migrate."),
  descriptor: fileSetting("The profile descriptor in CBOR, with the keys of r0.6, where GetProfile does not give it."),
  seed: hexText("The seed argument of InitializeContext, in hex.", true),
  internalSeed: hexText("The internal seed of a test part, in hex, to recompute the sample profile's keys.", true),
  firstInput: hexText("A valid input of DeriveChild, in hex, where Assay does not know the input format."),
  secondInput: hexText("Another, which gives other keys for signing and for sealing."),
  firstLabel: hexText("A supported label, in hex, where the profile has a fixed set."),
  secondLabel: hexText("Another."),
  toBeSigned: z.string().regex(/^([\da-f]{2})+$/i, "expected hex").optional().meta({
    description: "Valid data for Sign, in hex, where the profile's format does not take 32 bytes of zeros.",
  }),
  internalOid: oid("internal", "DpeInternal"),
  preMigrationOid: oid("preMigration", "DpePreMigration"),
  postMigrationOid: oid("postMigration", "DpePostMigration"),
});

export interface Facts {
  profile: Attributes;
  descriptor?: Item;
  /** The one that lists the attributes: the profile's, where the device gives only a name. */
  listing?: Item;
  /** Whether a session opened with the profile's key. */
  encrypted: boolean;
}

export interface ServerShape {
  id: Id;
  settings: z.infer<typeof settings>;
  facts: Facts;
  tools: { dpe: DpeDriver };
  tamper: Tamper;
}

/** A refusal of a valid command, or a response that cannot be read, leaves the rest of the work undone. */
export async function orInconclusive<T>(session: Session<ServerShape>, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof DpeError) session.inconclusive(error.message);
    throw error;
  }
}

export const test: DeclareTest<ServerShape> = (name, title, body) =>
  tester<ServerShape>()(name, title, { ...body, run: (context) => orInconclusive(context, () => body.run(context)) });

/** Each word is the ending of an attribute `supports-…`; after `=`, an attribute that has the sample's value. */
export function needs(words: string): (known: Known<ServerShape>) => true | string {
  return ({ facts: { profile } }) => {
    const lacking = words.split(" ").find((word) =>
      word.startsWith("=") ? !asSample(profile, word.slice(1)) : !supports(profile, word)
    );
    if (!lacking) return true;
    return lacking.startsWith("=")
      ? `Its ${lacking.slice(1)} is not the sample profile's.`
      : `Its profile lacks supports-${lacking}.`;
  };
}
