/** 3.2.3 and 3.3: messages in HTTP, in either format. */
import type { HttpHead, Message } from "../../transports/link.ts";
import { hex, utf8 } from "../common/bytes.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { formatUuid } from "../common/uuid.ts";
import { type FixedCoding, toJson } from "./json.ts";
import { Int4Message } from "./messages.ts";

export const MEDIA_TYPES = { der: "application/sa-ofla-asn1", json: "application/json" } as const;
export type Format = keyof typeof MEDIA_TYPES;

/** The readings that change bytes on the wire. */
export interface Int4Readings {
  jsonFixed: FixedCoding;
  /** `{hex}` and `{uuid}` stand for the part number. */
  query: string;
}
export const DEFAULT_INT4_READINGS: Int4Readings = { jsonFixed: "hex", query: "{hex}" };

export const formatOf = (bytes: Uint8Array): Format =>
  (bytes[0] & 0xf0) === 0x60 || bytes[0] >= 0xc0 && bytes[0] !== 0xef ? "der" : "json";

export function encodeMessage(message: Int4Message, format: Format, fixed: FixedCoding = "hex"): Uint8Array {
  return format === "der" ? Int4Message.encode(message) : utf8(JSON.stringify(toJson(Int4Message, message, fixed)));
}

export function request(
  message: Int4Message,
  format: Format,
  partNumber: Uint8Array,
  readings: Int4Readings,
): Required<Message> {
  const headers = {
    accept: MEDIA_TYPES[format],
    "content-type": MEDIA_TYPES[format],
    "user-agent": `sa-ofla ${SIMULATOR_NAME}`,
    "x-admin-protocol": "sa/ofla/v01.00",
  };
  const path = `?${readings.query.replace("{hex}", hex(partNumber)).replace("{uuid}", formatUuid(partNumber))}`;
  return { bytes: encodeMessage(message, format, readings.jsonFixed), http: { method: "POST", path, headers } };
}

/** In hexadecimal with or without hyphens, or in base64. */
export function queryHolds({ path = "" }: HttpHead, partNumber: Uint8Array): boolean {
  const query = /\?(.*)/s.exec(path)?.[1].replace(/%2b/gi, "+").replace(/%2f/gi, "/") ?? "";
  return query.replaceAll("-", "").toLowerCase().includes(hex(partNumber)) ||
    (["base64", "base64url"] as const).some((alphabet) =>
      query.includes(partNumber.toBase64({ alphabet, omitPadding: true }))
    );
}
