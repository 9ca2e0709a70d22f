import { hex } from "../common/bytes.ts";
import { quote } from "../common/cbor/print.ts";
import type { Field, Json } from "../common/verifier.ts";
import { isDescriptor, PAIRING_CODE_TAG } from "../weave-qr-code/descriptor.ts";
import { type Element, isContainer, member, tagName } from "./element.ts";

/** For `decoded`. A number that JSON cannot hold exactly is text, and a device descriptor's pairing code is left out. */
export function jsonOf(element: Element): Json {
  const { type } = element;
  const tag = element.tag && tagName(element.tag);
  if (!isContainer(element)) return { tag, type, value: plain(element.value) };
  const secret = isDescriptor(element) ? member(element, PAIRING_CODE_TAG) : undefined;
  const value = element.value.map((one) => jsonOf(one === secret ? { ...one, type: "text", value: "(secret)" } : one));
  return { tag, type, value };
}

function plain(value: bigint | number | boolean | null | string | Uint8Array): Json {
  if (value instanceof Uint8Array) return hex(value);
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
}

export function fieldOf(element: Element, position: string = "element"): Field {
  const { tag, type, width = 0, offset, length } = element;
  const place = { name: tag ? tagName(tag) : position, offset, length };
  if (isContainer(element)) {
    return { ...place, value: type, children: element.value.map((one, index) => fieldOf(one, `[${index}]`)) };
  }
  if (element.type === "text") return { ...place, value: quote(element.value) };
  if (element.type === "bytes") return { ...place, value: `h'${hex(element.value)}'` };
  return { ...place, value: width ? `${element.value} (${type}${8 * width})` : String(element.value) };
}
