/** The device descriptor, which is the same information in TLV. Its tags are OpenWeave's, since the text gives none. */
import { fromHex, hex } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { type Container, type Content, type Element, identityOf, member, type Tag } from "../weave-tlv/element.ts";
import { dateText, type FieldLayout, FIELDS, type QrFields } from "./fields.ts";

const DESCRIPTOR_TAG: Tag = { form: "qualified", vendor: 0, profile: 0x0e, number: 1 };
export const PAIRING_CODE_TAG = 8;

export function isDescriptor({ type, tag }: Element): boolean {
  return type === "structure" && tag !== undefined && identityOf(tag) === identityOf(DESCRIPTOR_TAG);
}

export function toDescriptor(fields: QrFields): Element {
  const value = FIELDS.flatMap((layout): Element[] => {
    const given = fields[layout.name];
    return given === undefined ? [] : [{ ...contentOf(layout, given), tag: { form: "context", number: layout.tag } }];
  });
  return { type: "structure", tag: DESCRIPTOR_TAG, value };
}

function contentOf({ format }: FieldLayout, value: string | number): Content {
  if (format === "text") return { type: "text", value: String(value) };
  if (format === "address") return { type: "bytes", value: fromHex(String(value)) };
  if (format !== "date") return { type: "uint", value: BigInt(format === "id" ? `0x${value}` : value) };
  const [year, month, day = 0] = String(value).split("-").map(Number);
  return { type: "uint", value: BigInt(year - 2000 + 100 * (month - 1) + 1200 * day) };
}

/** Leaves out what a code has no field for, such as the software version. Devices also send descriptors with no tag. */
export function fromDescriptor(descriptor: Element): QrFields {
  if (descriptor.type !== "structure" || descriptor.tag && !isDescriptor(descriptor)) {
    throw new InputError("A device descriptor is a structure with the tag 0000:000E:1, or with none.");
  }
  return Object.fromEntries(FIELDS.flatMap((layout) => {
    const element = member(descriptor as Container, layout.tag);
    return element ? [[layout.name, valueOf(layout, element)]] : [];
  }));
}

function valueOf({ name, tag, format }: FieldLayout, element: Element): string | number {
  if (format === "text" && element.type === "text") return element.value;
  if (format === "address" && element.type === "bytes") return hex(element.value).toUpperCase();
  if (format === "text" || format === "address" || element.type !== "uint") {
    throw new InputError(`The descriptor's ${name} (tag ${tag}) is of the wrong type, ${element.type}.`);
  }
  if (format === "id") return element.value.toString(16).toUpperCase().padStart(16, "0");
  const number = Number(element.value);
  return format === "date"
    ? dateText(number % 100, Math.floor(number / 100) % 12 + 1, Math.floor(number / 1200))
    : number;
}
