import { utf8 } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { conclude, type Verifier } from "../common/verifier.ts";
import { writeTlv } from "../weave-tlv/write.ts";
import { toDescriptor } from "./descriptor.ts";
import { drawPng, drawSvg, isImage, scanImage } from "./image.ts";
import { requirements } from "./requirements.ts";
import { MAX_CHARACTERS, parseQr, readQr } from "./text.ts";

const NAMES = { kind: "weave-qr", edition: "revision-1" };

/** The string in a picture or a text file, or why there is none. */
function textOf(file: Uint8Array): string | InputError {
  try {
    const text = isImage(file) ? scanImage(file) : new TextDecoder().decode(file).replace(/\r?\n$/, "");
    return text.length <= MAX_CHARACTERS ? text : new InputError(`No QR code holds over ${MAX_CHARACTERS} characters.`);
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

export const weaveQrVerifier: Verifier = {
  kind: NAMES.kind,
  catalogue: requirements,
  editions: [NAMES.edition],
  verify({ bytes }) {
    const rules = new Rules(requirements);
    const text = textOf(bytes);
    if (typeof text !== "string") return conclude(rules, { ...NAMES, decoded: null, unchecked: [text.message] });
    const { fields } = readQr(text, rules);
    const nodeId = fields.deviceId ?? fields.mac802154;
    return conclude(rules, { ...NAMES, decoded: { ...fields, pairingCode: fields.pairingCode && "(secret)", nodeId } });
  },
  inspect({ bytes }) {
    const text = textOf(bytes);
    return typeof text === "string"
      ? readQr(text, new Rules(requirements)).parts
      : [{ name: "error", value: text.message }];
  },
  convert({ bytes }, format) {
    const text = textOf(bytes);
    if (typeof text !== "string") throw text;
    const fields = parseQr(text);
    if (format === "tlv") return writeTlv(toDescriptor(fields));
    if (format === "text") return utf8(`${text}\n`);
    try {
      return format === "png" ? drawPng(text) : utf8(drawSvg(text));
    } catch (error) {
      throw error instanceof RangeError ? new InputError("The text is too long to draw as a QR code.") : error;
    }
  },
};
