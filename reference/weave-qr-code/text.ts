/** The string inside a Weave QR code. */
import { quote } from "../common/cbor/print.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { type Field, insistOnValid } from "../common/verifier.ts";
import { FIELDS, formatValue, parseValue, type QrFields, ruleOf } from "./fields.ts";
import { isPairingCode } from "./pairing_code.ts";
import { type Id, requirements } from "./requirements.ts";

const VERSION = "1";
const NOT_IN_ALPHABET = /[^\dA-Z%*+./: -]/;

/** The largest QR symbol holds this many characters. */
export const MAX_CHARACTERS = 4296;

/** Gives the fields that are well formed, and each part of the string for `inspect`. Of repeated fields the last counts. */
export function readQr(text: string, rules: Rules<Id>): { fields: QrFields; parts: Field[] } {
  // Leading spaces are a fault of their own, and need not hide what the rest holds.
  const start = /^ */.exec(text)![0].length;
  rules.broken("weave-qr-code/encoding/version", text[0] !== VERSION, {
    message: `The string begins with ${quote(text.slice(0, 1))}.`,
    offset: 0,
  });
  const pieces = text.slice(start + 1).split("$");
  if (pieces.at(-1) === "") pieces.pop();
  else rules.broken("weave-qr-code/encoding/terminator", true, { offset: text.length });
  rules.broken("weave-qr-code/encoding/one-field", pieces.length === 0);

  const fields: QrFields = {};
  const parts: Field[] = [{ name: "version", value: quote(text.slice(start, start + 1)), offset: start, length: 1 }];
  const letters = new Set<string>();
  let offset = start + 1;
  for (const piece of pieces) {
    parts.push({ ...readField(piece, offset, fields, letters, rules), offset, length: piece.length + 1 });
    offset += piece.length + 1;
  }
  const { deviceId, mac802154, pairingCode } = fields;
  rules.broken("weave-qr-code/essid/exclusive", letters.has("I") && letters.has("H"));
  rules.broken("weave-qr-code/device-id/not-the-mac", deviceId !== undefined && deviceId === mac802154);
  rules.broken("weave-qr-code/pairing-code/check-character", pairingCode !== undefined && !isPairingCode(pairingCode), {
    path: "pairingCode",
  });
  return { fields, parts };
}

function readField(piece: string, offset: number, fields: QrFields, letters: Set<string>, rules: Rules<Id>): Field {
  if (rules.broken("weave-qr-code/encoding/field", !/^[\dA-Z]:./s.test(piece), { offset })) {
    return { name: "malformed", value: quote(piece) };
  }
  const [letter, text] = [piece[0], piece.slice(2)];
  const layout = FIELDS.find((field) => field.letter === letter);
  const place = { path: layout?.name ?? letter, offset };
  const stray = text.search(NOT_IN_ALPHABET);
  rules.broken("weave-qr-code/encoding/alphabet", stray >= 0, { ...place, offset: offset + 2 + stray });
  rules.broken("weave-qr-code/encoding/once", letters.has(letter), place);
  rules.broken("weave-qr-code/encoding/known-tag", !layout, place);
  letters.add(letter);
  if (!layout) return { name: letter, value: quote(text) };
  const value = parseValue(layout, text);
  rules.broken(ruleOf(layout), value === undefined, place);
  if (value !== undefined) Object.assign(fields, { [layout.name]: value });
  const shown = typeof value === "number" ? `0x${text} (${value})` : quote(value ?? text);
  return { name: `${letter} ${layout.name}`, value: shown };
}

/** Throws an `InputError` that names the first broken must. */
export function parseQr(text: string): QrFields {
  const rules = new Rules(requirements);
  const { fields } = readQr(text, rules);
  insistOnValid(rules, "Weave QR text");
  return fields;
}

/**
 * Throws an `InputError` where the fields make no valid code.
 *
 * ```ts
 * import { equal } from "node:assert/strict";
 * equal(writeQr({ vendor: 0x235a, product: 19, date: "2016-08" }), "1V:235A$P:13$D:1608$");
 * ```
 */
export function writeQr(fields: QrFields): string {
  const text = VERSION + FIELDS.map((layout) => {
    const value = fields[layout.name];
    if (String(value).includes("$")) throw new InputError(`The ${layout.name} holds a $, which would end its field.`);
    return value === undefined ? "" : `${layout.letter}:${formatValue(layout, value)}$`;
  }).join("");
  parseQr(text);
  return text;
}
