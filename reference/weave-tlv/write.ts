import { concatAll, littleEndian, utf8, view } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { type Element, END_OF_CONTAINER, type Tag, TYPE_CODES, type Width } from "./element.ts";

const WIDTHS: readonly Width[] = [1, 2, 4, 8];
const TAG_CONTROLS = { context: 0x20, common: 0x40, implicit: 0x80, qualified: 0xc0 } as const;

/** Writes an element as it is given, whether or not its containers keep the rules. Throws where a number does not fit. */
export function writeTlv(element: Element): Uint8Array {
  const parts: ArrayLike<number>[] = [];
  write(element, parts);
  return concatAll(parts);
}

function write(element: Element, parts: ArrayLike<number>[]): void {
  const begin = (code: number): void => void parts.push(...head(TYPE_CODES[element.type] + code, element.tag));
  const sized = (value: bigint, signed: boolean): void => {
    const fits = (width: Width): boolean => (signed ? BigInt.asIntN : BigInt.asUintN)(8 * width, value) === value;
    const width = element.width ?? WIDTHS.find(fits) ?? 8;
    if (!fits(width)) throw new InputError(`${value} does not fit ${width} bytes of a TLV ${element.type}.`);
    begin(WIDTHS.indexOf(width));
    parts.push(littleEndian(value, width));
  };
  switch (element.type) {
    case "int":
    case "uint":
      return sized(element.value, element.type === "int");
    case "bool":
    case "null":
      return begin(element.value ? 1 : 0);
    case "float": {
      const bytes = new Uint8Array(element.width === 4 ? 4 : 8);
      view(bytes)[bytes.length === 4 ? "setFloat32" : "setFloat64"](0, element.value, true);
      begin(bytes.length === 4 ? 0 : 1);
      return void parts.push(bytes);
    }
    case "text":
    case "bytes": {
      const bytes = typeof element.value === "string" ? utf8(element.value) : element.value;
      sized(BigInt(bytes.length), false);
      return void parts.push(bytes);
    }
    default:
      begin(0);
      for (const member of element.value) write(member, parts);
      parts.push([END_OF_CONTAINER]);
  }
}

function head(code: number, tag: Tag | undefined): ArrayLike<number>[] {
  if (!tag) return [[code]];
  const width = tag.form === "context" ? 1 : tag.number < 0x10000 ? 2 : 4;
  const profile = tag.form === "qualified" ? [tagField(tag.vendor, 2), tagField(tag.profile, 2)] : [];
  return [[TAG_CONTROLS[tag.form] | (width === 4 ? 0x20 : 0) | code], ...profile, tagField(tag.number, width)];
}

function tagField(value: number, width: number): Uint8Array {
  if (Number.isInteger(value) && value >= 0 && value < 256 ** width) return littleEndian(value, width);
  throw new InputError(`${value} does not fit ${width} bytes of a TLV tag.`);
}
