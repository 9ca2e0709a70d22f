/** TLV elements and their tags, as data. */
import { InputError } from "../common/errors.ts";

/** A tag in the form that it has on the wire. */
export type Tag =
  | { form: "context" | "common" | "implicit"; number: number }
  | { form: "qualified"; vendor: number; profile: number; number: number };

export type Width = 1 | 2 | 4 | 8;
export type ContainerType = "structure" | "array" | "list";

export type Content =
  | { type: "int" | "uint"; value: bigint }
  | { type: "float"; value: number }
  | { type: "bool"; value: boolean }
  | { type: "null"; value: null }
  | { type: "text"; value: string }
  | { type: "bytes"; value: Uint8Array }
  | { type: ContainerType; value: Element[] };

export type Element = Content & {
  /** Absent on an anonymous element. */
  tag?: Tag;
  /** The bytes of a number, or of a string's length. Without it the writer takes the fewest, and 8 for a float. */
  width?: Width;
  /** Where the reader found it. */
  offset?: number;
  length?: number;
};

export type Container = Element & { type: ContainerType };

/** The element type field. A type with several widths takes the next codes too. */
export const TYPE_CODES = {
  int: 0x00,
  uint: 0x04,
  bool: 0x08,
  float: 0x0a,
  text: 0x0c,
  bytes: 0x10,
  null: 0x14,
  structure: 0x15,
  array: 0x16,
  list: 0x17,
} as const;

export const END_OF_CONTAINER = 0x18;

export function isContainer(element: Element): element is Container {
  return element.type === "structure" || element.type === "array" || element.type === "list";
}

/** Vendor and profile as one number, the vendor in the high half. Undefined for an unknown implicit profile. */
function profileOf(tag: Tag, implicitProfile: number | undefined): number | undefined {
  if (tag.form === "qualified") return tag.vendor * 0x10000 + tag.profile;
  return tag.form === "common" ? 0 : tag.form === "implicit" ? implicitProfile : -1;
}

/** The same for two tags exactly when they are known to be one tag. */
export function identityOf(tag: Tag, implicitProfile?: number): number | string {
  return tag.form === "context" ? tag.number : `${profileOf(tag, implicitProfile)}:${tag.number}`;
}

/** Below zero when `a` comes first in canonical order; undefined where that hangs on an unknown implicit profile. */
export function compareTags(a: Tag | undefined, b: Tag | undefined, implicitProfile?: number): number | undefined {
  if (!a || !b) return Number(!!a) - Number(!!b);
  const [left, right] = [profileOf(a, implicitProfile), profileOf(b, implicitProfile)];
  if (left === right) return a.number - b.number;
  if (left === -1 || right === -1) return left === -1 ? -1 : 1;
  return left === undefined || right === undefined ? undefined : left - right;
}

export const ORDER_UNKNOWN = "The order of implicit and other profile tags depends on --implicit-profile.";

/** A copy with the members of every structure in canonical order, and every integer and length at its narrowest. */
export function canonical(element: Element, implicitProfile?: number): Element {
  if (!isContainer(element)) return element.type === "float" ? element : { ...element, width: undefined };
  const value = element.value.map((member) => canonical(member, implicitProfile));
  if (element.type !== "structure") return { ...element, value };
  value.sort((a, b) => {
    const order = compareTags(a.tag, b.tag, implicitProfile);
    if (order === undefined) throw new InputError(ORDER_UNKNOWN);
    return order;
  });
  return { ...element, value };
}

export function tagName(tag: Tag): string {
  if (tag.form === "context") return String(tag.number);
  if (tag.form !== "qualified") return `${tag.form}:${tag.number}`;
  const half = (value: number): string => value.toString(16).toUpperCase().padStart(4, "0");
  return `${half(tag.vendor)}:${half(tag.profile)}:${tag.number}`;
}

/** The member of a container that has a context tag. */
export function member(container: Container, number: number): Element | undefined {
  return container.value.find(({ tag }) => tag?.form === "context" && tag.number === number);
}
