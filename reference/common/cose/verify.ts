import { fromHex, hex } from "../bytes.ts";
import { type Catalogue, combine } from "../catalogue.ts";
import { fieldOf, fieldsOf } from "../cbor/print.ts";
import { readCbor, readEmbedded } from "../cbor/read.ts";
import { type CborId, cborRequirements } from "../cbor/requirements.ts";
import { unlessRefused } from "../crypto/cipher.ts";
import { parseKeys } from "../crypto/parse_keys.ts";
import { InputError } from "../errors.ts";
import { Rules } from "../rules.ts";
import { conclude, type Field, type Verification, type Verifier, type VerifyOptions } from "../verifier.ts";
import { type CoseType, purposeOf, TAGS } from "./message.ts";
import { checkCose, judgeCose, type OpenOptions } from "./open.ts";
import { contentName, coseField, coseJson } from "./print.ts";
import { readCose } from "./read.ts";
import { type CoseId, coseRequirements } from "./requirements.ts";

const EDITION = "rfc9052";
const requirements: Catalogue<CoseId | CborId> = combine(coseRequirements, cborRequirements);

/** Judges any COSE message. Its options are `coseType`, `externalAad` and `baseIv` (hex), and `detached` (a file). */
export const coseVerifier: Verifier = {
  kind: "cose",
  catalogue: requirements,
  editions: [EDITION],

  verify({ bytes }, options): Verification {
    const keys = (options.keys ?? []).flatMap((file) => parseKeys(file));
    const open = openOptions(options);
    const rules = new Rules(requirements);
    const message = readCose(bytes, rules, { type: typeOption(options) });
    const aspects = { encoding: rules.failed ? "bad" : "good", signature: "not checked" };
    const unchecked: string[] = [];
    if (message && options.signature !== false) {
      const outcome = judgeCose(message, keys, rules, open);
      if (outcome.status === "unchecked") unchecked.push(outcome.message);
      else aspects.signature = outcome.status;
      if (outcome.status === "good" && outcome.others?.length) {
        unchecked.push(`The given keys verify all but ${outcome.others.length} of the signatures.`);
      }
    }
    const content = message?.content ? hex(message.content.value) : null;
    const decoded = message ? { ...coseJson(message), [contentName(message)]: content } : null;
    return conclude(rules, { kind: "cose", edition: EDITION, aspects, unchecked, decoded });
  },

  inspect({ bytes }, options): Field[] {
    const reading = readCbor(bytes);
    const message = reading.item && readCose(reading.item, new Rules(requirements), { type: typeOption(options) });
    if (!message?.content) return fieldsOf(reading, message && (() => coseField(message)));
    const { offset, length } = message.content;
    if (purposeOf(message.type) !== "cipher") {
      const { item, flaws } = readEmbedded(message.content);
      const whole = item && !flaws.some(({ kind }) => kind === "trailing");
      const payload = whole ? { name: "payload", offset, length, children: [fieldOf(item, "content")] } : undefined;
      return fieldsOf(reading, () => coseField(message, payload));
    }
    const outcome = checkCose(message, (options.keys ?? []).flatMap((file) => parseKeys(file)), openOptions(options));
    const plaintext = outcome.status === "good" ? [{ name: "plaintext", value: `h'${hex(outcome.payload)}'` }] : [];
    return [...fieldsOf(reading, () => coseField(message)), ...plaintext];
  },
};

function typeOption({ extra }: VerifyOptions): CoseType | undefined {
  if (extra?.coseType === undefined) return undefined;
  const types = Object.keys(TAGS) as CoseType[];
  const type = types.find((name) => name.toLowerCase() === String(extra.coseType).toLowerCase());
  if (!type) throw new InputError(`The type must be one of ${types.join(", ")}.`);
  return type;
}

function openOptions({ extra = {} }: VerifyOptions): OpenOptions {
  const [externalAad, baseIv, detached] = ["externalAad", "baseIv", "detached"].map((name) =>
    bytesOption(extra[name], name)
  );
  return { externalAad, baseIv, detached };
}

/** An option that is given as bytes, or as hex. */
export function bytesOption(value: string | boolean | Uint8Array | undefined, name: string): Uint8Array | undefined {
  if (value === undefined || value instanceof Uint8Array) return value;
  const bytes = unlessRefused(() => fromHex(String(value).replace(/^0x/i, "")));
  if (!bytes) throw new InputError(`The value of ${name} must be an even number of hex digits.`);
  return bytes;
}
