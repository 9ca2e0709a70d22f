/** The thirteen fields, each declared once for the string and for the device descriptor. */
import type { Id } from "./requirements.ts";

/** What a code says of a device. Addresses and the device id are hexadecimal, and the date is 2014-09 or 2014-09-14. */
export interface QrFields {
  vendor?: number;
  product?: number;
  revision?: number;
  date?: string;
  serialNumber?: string;
  mac802154?: string;
  macWifi?: string;
  essid?: string;
  essidSuffix?: string;
  pairingCode?: string;
  deviceId?: string;
  pairingMajor?: number;
  pairingMinor?: number;
}

export interface FieldLayout {
  name: keyof QrFields;
  letter: string;
  /** Its context tag in the device descriptor. */
  tag: number;
  format: "number" | "date" | "text" | "address" | "id";
  pattern: RegExp;
}

const NUMBER = /^[\dA-F]{1,4}$/;
const NOT_ZERO = /^(?!0+$)[\dA-F]{1,4}$/;
const EUI_64 = /^[\dA-F]{16}$/;
const TEXT = /^.{1,32}$/s;

/** In the order in which OpenWeave writes them. */
export const FIELDS: readonly FieldLayout[] = [
  { name: "vendor", letter: "V", tag: 0, format: "number", pattern: NOT_ZERO },
  { name: "product", letter: "P", tag: 1, format: "number", pattern: NOT_ZERO },
  { name: "revision", letter: "R", tag: 2, format: "number", pattern: NOT_ZERO },
  { name: "date", letter: "D", tag: 3, format: "date", pattern: /^\d{4}(\d\d)?$/ },
  { name: "serialNumber", letter: "S", tag: 4, format: "text", pattern: TEXT },
  { name: "mac802154", letter: "L", tag: 5, format: "address", pattern: EUI_64 },
  { name: "macWifi", letter: "W", tag: 6, format: "address", pattern: /^[\dA-F]{12}$/ },
  { name: "essid", letter: "I", tag: 7, format: "text", pattern: TEXT },
  { name: "essidSuffix", letter: "H", tag: 14, format: "text", pattern: TEXT },
  { name: "pairingCode", letter: "C", tag: 8, format: "text", pattern: /^.{1,16}$/s },
  { name: "deviceId", letter: "E", tag: 10, format: "id", pattern: EUI_64 },
  { name: "pairingMajor", letter: "J", tag: 12, format: "number", pattern: NUMBER },
  { name: "pairingMinor", letter: "N", tag: 13, format: "number", pattern: NUMBER },
];

/** A date as `QrFields` has it, from the year of the century. Day 0 stands for none. */
export function dateText(year: number, month: number, day: number): string {
  return [2000 + year, month, ...day ? [day] : []].map((part) => String(part).padStart(2, "0")).join("-");
}

/** Undefined where the text is not of the field's format. */
export function parseValue({ format, pattern }: FieldLayout, text: string): string | number | undefined {
  if (!pattern.test(text)) return undefined;
  if (format !== "date") return format === "number" ? parseInt(text, 16) : text;
  const [year, month, day] = text.match(/../g)!.map(Number);
  const real = new Date(Date.UTC(2000 + year, month - 1, day ?? 1)).getUTCMonth() === month - 1;
  return real ? dateText(year, month, day ?? 0) : undefined;
}

export function formatValue({ format }: FieldLayout, value: string | number): string {
  if (format === "text") return String(value);
  if (format === "date") return String(value).replace(/^20(\d\d)-(\d\d)(?:-(\d\d))?$/, "$1$2$3");
  return value.toString(16).toUpperCase();
}

/** The rule for a field's format, which bears the field's name. */
export function ruleOf({ name }: FieldLayout): Id {
  return `weave-qr-code/encoding/${name.replace(/[A-Z]|\d+/, "-$&").toLowerCase()}` as Id;
}
