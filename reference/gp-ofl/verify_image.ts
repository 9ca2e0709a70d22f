/** Judges an image that `assay image` made, or the binder of a bound one. */
import { equal, fromHex, fromUtf8, hex } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { uuidVersion } from "../common/uuid.ts";
import { conclude, type Field, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import { readHeader } from "../gp-vpp-firmware-format/messages.ts";
import { ASSUMED_PLATFORM } from "../gp-vpp-firmware-format/platform.ts";
import { decode, type ValueOf } from "./asn1.ts";
import { contradict, type Imd, imdLayout, RESERVED_OPERATIONS, sdsLayout, SegmentOperation } from "./descriptors.ts";
import { EDITION } from "./editions.ts";
import { fileReadings, readImage, transportKeys } from "./image.ts";
import { ImageOpener } from "./judge_image.ts";
import { Judgement } from "./judge.ts";
import { fieldJson } from "./print.ts";
import { ofl, requirements } from "./requirements.ts";
import { Binder, UnboundImage } from "./messages.ts";

/** A transport key's file holds 32 bytes, in hexadecimal. */
export function parseTransportKey(file: Uint8Array): Uint8Array {
  const text = fromUtf8(file)?.trim() ?? "";
  if (!/^[\da-f]{64}$/i.test(text)) throw new InputError("A transport key's file holds 64 hexadecimal digits.");
  return fromHex(text);
}

const isUnbound = (bytes: Uint8Array): boolean => bytes[0] === UnboundImage.tags[0];

/** The descriptor of the image that `--previous` gives. */
function readPrevious(file: Uint8Array, keyFile: Uint8Array): Imd {
  const key = parseTransportKey(keyFile);
  try {
    return readImage(file, key).descriptor;
  } catch (error) {
    throw error instanceof InputError ? new InputError(`--previous cannot be used. ${error.message}`) : error;
  }
}

/** One update may be packaged twice, and an image without segments rightly names the firmware that is there. */
function judgeIdentifier(imd: Imd, isUpdate: boolean, previous: Imd, judgement: Judgement): void {
  const same = previous.VER_CURR === imd.VER_CURR && previous.VER_NEXT === imd.VER_NEXT;
  if (!isUpdate || same || previous.NUM_SEG === 0) {
    judgement.lacks("Its public identifier; --previous is for an update, and names a load of other versions.");
  } else {
    const repeated = equal(previous.UUID_I, imd.UUID_I);
    judgement.rules.broken(ofl("7.4.1.1/new-identifier"), repeated, { path: "descriptor" });
  }
}

/** Judges what is encrypted, and gives its decoding without the secrets. */
function openUnbound(
  image: ValueOf<typeof UnboundImage>,
  keyFile: Uint8Array,
  judgement: Judgement,
  previous?: Imd,
): Field[] {
  const { rules } = judgement;
  const readings = fileReadings(image.bigEndian);
  const opener = new ImageOpener(transportKeys(parseTransportKey(keyFile), image.salt), readings, rules);
  const imd = opener.descriptor(image.descriptor);
  if (!imd) return [];
  const named = [imd.UUID_P, imd.UUID_I, imd.UUID_F, imd.UUID_M, ...imd.UUID_G.some(Boolean) ? [imd.UUID_G] : []];
  const miscounted = [image.segments, image.segmentDescriptors].some(({ length }) => length !== imd.NUM_SEG);
  rules.broken(ofl("2.3.1.1.1/firmware"), named.some((id) => ![3, 5].includes(uuidVersion(id)!)), {
    path: "descriptor",
  });
  rules.broken(ofl("7.4.1.1/layout"), miscounted || imd.PADDING.some(Boolean), { path: "descriptor" });
  const inconsistent = contradict(imd.OP_IMA) || (imd.OP_IMA & RESERVED_OPERATIONS) !== 0;
  rules.broken(ofl("7.4.1.1/consistent"), inconsistent, { path: "descriptor" });
  if (previous && imd.NUM_SEG === 0) judgeIdentifier(imd, false, previous, judgement);
  const keys = new Set<string>();
  const fields: Field[] = [{ name: "image descriptor", children: imdLayout(readings).fields(imd) }];
  for (const [index, bytes] of image.segmentDescriptors.entries()) {
    const sds = opener.segmentDescriptor(bytes);
    const data = sds && opener.segment(sds, image.segments[index] ?? new Uint8Array(0));
    if (!sds) continue;
    const place = { path: `segmentDescriptors[${index}]` };
    rules.broken(ofl("B.3.1/vector"), !sds.EIV_SEG.some(Boolean), place);
    rules.broken(ofl("7.1/own-keys"), keys.has(hex(sds.K_SEG)), place);
    if (previous && index === 0) judgeIdentifier(imd, sds.SO_SEG === SegmentOperation.update, previous, judgement);
    keys.add(hex(sds.K_SEG));
    fields.push({ name: `segment ${index + 1}`, value: sdsLayout(sds).text(sds) });
    if (!data || index > 0 || !image.vppFirmware) continue;
    const end = readHeader(data, ASSUMED_PLATFORM.typeLlos)?.end ?? Infinity;
    rules.broken(
      ofl("C/header-alone"),
      end > data.length || data.length - end >= 16 || data.subarray(end).some(Boolean),
      { path: "segments[0]" },
    );
  }
  return fields;
}

function judge(bytes: Uint8Array, options: VerifyOptions, judgement: Judgement): Field[] {
  const earlier = options.extra?.previous;
  if (!isUnbound(bytes) && earlier) judgement.lacks("Its public identifier, which only the chip can read.");
  if (!isUnbound(bytes)) return (judgement.binder(bytes), [decode(Binder, bytes, undefined, "binder").field]);
  const image = judgement.read(UnboundImage, bytes, "7.4.2/structure");
  const key = options.extra?.transportKey;
  const outside = decode(UnboundImage, bytes, undefined, "unbound image").field;
  if (key instanceof Uint8Array) {
    const previous = earlier instanceof Uint8Array ? readPrevious(earlier, key) : undefined;
    return [outside, ...image ? openUnbound(image, key, judgement, previous) : []];
  }
  judgement.lacks("The descriptors and segments; give --transport-key.");
  return [outside];
}

/** The verifier of `ofl-image`. */
export const imageVerifier: Verifier = {
  kind: "ofl-image",
  catalogue: requirements,
  editions: [EDITION],

  verify({ bytes }, options) {
    const rules = new Rules(requirements);
    const judgement = new Judgement(rules, options);
    const decoded = Object.fromEntries(judge(bytes, options, judgement).map((field) => [field.name, fieldJson(field)]));
    const aspects = isUnbound(bytes) ? undefined : { "encrypted parts": "not checked: only the chip has their keys" };
    return conclude(rules, { kind: "ofl-image", edition: EDITION, unchecked: judgement.unchecked, aspects, decoded });
  },

  inspect: ({ bytes }, options) => judge(bytes, options, new Judgement(new Rules(requirements), options)),
};
