import { utf8 } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { conclude, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import { fromDescriptor } from "../weave-qr-code/descriptor.ts";
import { writeQr } from "../weave-qr-code/text.ts";
import { cborTagsOf } from "../weave-tlv-cddl/tags.ts";
import { embedTlv, tlvToCbor } from "../weave-tlv-cddl/to_cbor.ts";
import { decodeTlv } from "./codec.ts";
import { canonical } from "./element.ts";
import { fieldOf, jsonOf } from "./print.ts";
import { type ReadOptions, readTlv } from "./read.ts";
import { requirements } from "./requirements.ts";
import { writeTlv } from "./write.ts";

const EDITION = "revision-5";

export function readOptionsOf({ extra = {} }: VerifyOptions): ReadOptions {
  const given = extra.implicitProfile;
  if (given !== undefined && !/^(0x)?[\da-f]{1,8}$/i.test(String(given))) {
    throw new InputError("Give --implicit-profile as up to 8 hexadecimal digits, the vendor first, as in 235A0017.");
  }
  return {
    implicitProfile: given === undefined ? undefined : parseInt(String(given), 16),
    canonical: extra.canonical === true,
  };
}

export const weaveTlvVerifier: Verifier = {
  kind: "weave-tlv",
  catalogue: requirements,
  editions: [EDITION],
  verify({ bytes }, options) {
    const rules = new Rules(requirements);
    const { element, unchecked } = readTlv(bytes, rules, readOptionsOf(options));
    return conclude(rules, {
      kind: "weave-tlv",
      edition: EDITION,
      unchecked,
      decoded: element ? jsonOf(element) : null,
    });
  },
  inspect({ bytes }, options) {
    const rules = new Rules(requirements);
    const { element } = readTlv(bytes, rules, readOptionsOf(options));
    const errors = rules.findings.filter(({ level }) => level === "must");
    return [
      ...element ? [fieldOf(element)] : [],
      ...errors.map(({ message, offset }) => ({ name: "error", value: message, offset })),
    ];
  },
  convert({ bytes }, format, options) {
    const reading = readOptionsOf(options);
    const element = decodeTlv(bytes, reading);
    if (format === "canonical") return writeTlv(canonical(element, reading.implicitProfile));
    if (format === "qr") return utf8(`${writeQr(fromDescriptor(element))}\n`);
    return format === "cbor" ? tlvToCbor(element, cborTagsOf(options)) : embedTlv(bytes, cborTagsOf(options));
  },
};
