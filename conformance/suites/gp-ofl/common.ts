/** The settings that the suites of chips, agents and servers share. */
import { z } from "zod";
import { utf8 } from "../../../reference/common/bytes.ts";
import { type EcKey, isPrivate, keyToPem, parseKeys, sameKey } from "../../../reference/common/crypto/mod.ts";
import { messageOf } from "../../../reference/common/errors.ts";
import { parseUuid, uuidFromName } from "../../../reference/common/uuid.ts";
import { Identity, parseCertificates } from "../../../reference/common/x509/mod.ts";
import { COMMANDS, ENTRIES, type GateNumbers, OWN_GATE_URN, OWN_NUMBERS } from "../../../reference/gp-ofl/gate.ts";
import type { Party, Urn } from "../../../reference/gp-ofl/pki.ts";
import { DEFAULT_READINGS, OTHER_READINGS, type Readings } from "../../../reference/gp-ofl/readings.ts";
import type { Session } from "../../engine/mod.ts";

const ABOUT: Record<keyof Readings, string> = {
  byteOrder: "The chip's byte order, for the numbers in a segment descriptor.",
  rotation: "Whether eGCM starts afresh under rotated keys every 256 bytes.",
  rotateVectors: "Whether IV and EIV rotate each under itself, or under the key.",
  longConstantZeros: "The zeros with which the rotation constant of AES-256 begins.",
  tagBytes: "The size of eGCM's tag under AES-128.",
  firstRotation: "How often the image descriptor's keys are rotated for the first segment descriptor.",
  longKs1: "Whether KS1 has 256-bit keys where the chip's credentials say so.",
  groupKeyType: "KEY_TYPE in the derivation of a group's keys.",
  groupSecretBytes: "The size of SHS_G.",
  operationsOrder: "The byte order of OP_IMA.",
  rankOrder: "The byte order of a segment's rank.",
  counterOrder: "The byte order of the counter in a state token.",
  eivPlace: "Where a 16-byte EIV lies in a field of 32.",
  codeTag: "The private tag of CODE_M.",
  pseudonymTag: "The private tag of IsPseudonym.",
  partNumberTag: "The private tag of a part number in the XCI and PN extensions.",
  partFilterTag: "The private tag of a part number in an ARP filter.",
  extensionValues: "Whether an extension holds an identifier as DER, or as its bytes alone.",
};

export const READING_SETTINGS = Object.fromEntries(
  (Object.keys(ABOUT) as (keyof Readings)[]).map((name) => [
    name,
    z.literal([DEFAULT_READINGS[name], OTHER_READINGS[name]]).default(DEFAULT_READINGS[name]).meta({
      description: ABOUT[name],
      reading: true,
    }),
  ]),
) as unknown as { [Name in keyof Readings]: z.ZodDefault<z.ZodType<Readings[Name]>> };

const URN = /^urn:([^:]+):(.+)$/;
export const urnSetting = (description: string, [nid, nss]: Urn): z.ZodDefault<z.ZodString> =>
  z.string().regex(URN, "expected a URN, such as urn:example.com:name").meta({ description }).default(
    `urn:${nid}:${nss}`,
  );
export const urnOf = (text: string): Urn => URN.exec(text)!.slice(1) as unknown as Urn;

export const identifierSetting = z.string().refine(
  (text) => URN.test(text) || !!parseUuid(text),
  "expected a URN or a UUID",
);
export const identifierOf = (text: string): Uint8Array => parseUuid(text) ?? uuidFromName(text);

const own = (what: string): { description: string; reading: true } => ({
  description: `${what} The default is Assay's own.`,
  reading: true,
});
export const GATE_SETTINGS = {
  gate: identifierSetting.default(OWN_GATE_URN).meta(own("The OFL gate's URN or UUID.")),
  commands: z.partialRecord(z.enum(COMMANDS), z.int().min(3).max(63)).default(OWN_NUMBERS.commands)
    .refine((given) => COMMANDS.slice(0, 3).every((name) => name in given), `needs ${COMMANDS.slice(0, 3).join(", ")}`)
    .meta(own("The gate's command codes.")),
  registry: z.record(z.enum(ENTRIES), z.int().min(0).max(255)).default(OWN_NUMBERS.registry).meta(
    own("The gate's registry numbers."),
  ),
};

export function numbersOf({ gate, commands, registry }: Omit<GateNumbers, "id"> & { gate: string }): GateNumbers {
  return { id: identifierOf(gate), commands, registry };
}

/** From a PEM file with a private key and its certificate. */
export function partyOf(file: Uint8Array, setting: string, { inconclusive }: Pick<Session, "inconclusive">): Party {
  try {
    const [certificate] = parseCertificates(file);
    const key = parseKeys(file).find((key): key is EcKey =>
      key.type === "ec" && isPrivate(key) && sameKey(key, certificate.key!)
    );
    if (key) return new Identity(key, [certificate]);
  } catch (error) {
    inconclusive(`The setting ${setting} cannot be read: ${messageOf(error)}`);
  }
  return inconclusive(`The setting ${setting} needs a certificate and its private key, in one PEM file.`);
}

export const pemOf = (party: Party): Uint8Array => utf8(party.pem + keyToPem(party.key));

export const LAYERS_ONLY = {
  kind: "single layers",
  text: "No other implementation or recording is known. The DER, the key derivation, the signatures and eGCM up to " +
    "256 bytes are checked against outside tools and vectors. The rest follows Assay's own readings.",
} as const;
