/** 3.2.3 and 3.3: messages in HTTP, in either format, and the rules that each can be seen to keep. */
import type { HttpHead, Message } from "../../transports/link.ts";
import { fromUtf8, hex, utf8 } from "../common/bytes.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import type { Detail } from "../common/rules.ts";
import { formatUuid } from "../common/uuid.ts";
import { decode } from "../gp-ofl/asn1.ts";
import { type FixedCoding, fromJson, JsonError, toJson } from "./json.ts";
import { imagesIn, Int4Message, nameOf, statusOf } from "./messages.ts";
import { int4, type Int4Rules, type Key } from "./requirements.ts";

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

const UNJUDGED: Int4Rules = { broken: () => false, waived: () => false };

/** Undefined where it is malformed. */
export function readMessage(
  bytes: Uint8Array,
  rules: Int4Rules = UNJUDGED,
  path: string = "",
): Int4Message | undefined {
  const check = (rule: Key, broken: boolean, detail?: Detail): void =>
    void rules.broken(int4(rule), broken, { path, ...detail });
  const { value, error } = formatOf(bytes) === "json"
    ? readJson(bytes)
    : decode(Int4Message, bytes, (message, offset) => check("3.3/der", true, { message, offset }));
  check("3.3/der", false);
  check("3.4.2/structure", !value, { message: error?.message, offset: error?.offset });
  for (const image of value ? imagesIn(value) : []) {
    const lists = [image.aChangeSegmentParameters, image.aLoadSegmentParameters];
    const named = value!.getMulticastImageResponse ? image.aGroupID : image.aImageSessionID;
    check("3.4.3/identifier", !named || (!!image.aGroupID && !!image.aImageSessionID));
    check("3.4.3/counts", lists.some((list) => (list?.length ?? 0) !== image.aNumberSegment));
  }
  return value;
}

function readJson(bytes: Uint8Array): { value?: Int4Message; error?: { message: string; offset?: number } } {
  try {
    return {
      value: fromJson(Int4Message, JSON.parse(fromUtf8(bytes)?.replace(/^\ufeff/, "") ?? ""), "") as Int4Message,
    };
  } catch (error) {
    if (error instanceof JsonError) return { error };
    return { error: { message: "It is neither a message in DER nor JSON.", offset: 0 } };
  }
}

const names = (header: string | undefined, format: Format): boolean =>
  header?.toLowerCase().split(",").some((type) => type.split(";")[0].trim() === MEDIA_TYPES[format]) ?? false;

export function judgeRequestHead({ bytes, http = {} }: Message, rules: Int4Rules, path?: string): void {
  const { method, headers = {} } = http;
  const check = (rule: Key, broken: boolean, seen?: string): void =>
    void rules.broken(int4(rule), broken, { path, seen: seen ?? "nothing" });
  const types = [headers["content-type"], headers.accept];
  check("3.2.3.1/post", method !== "POST", method);
  check("3.2.3.1/user-agent", !headers["user-agent"]?.includes("sa-ofla"), headers["user-agent"]);
  check(
    "3.2.3.1/protocol",
    !/^sa\/ofla\/v\d\d\.\d\d$/.test(headers["x-admin-protocol"] ?? ""),
    headers["x-admin-protocol"],
  );
  check("3.2.3.1/media-types", !types.every((type) => names(type, formatOf(bytes))), types.join(" and "));
}

export function judgeResponseHead(
  { bytes, http = {} }: Message,
  asked: Format | undefined,
  rules: Int4Rules,
  path?: string,
): void {
  const { status = 200, headers = {} } = http;
  rules.broken(int4("3.2.3.3/success-codes"), status > 200 && status < 300 && status !== 204, {
    path,
    seen: String(status),
  });
  if (status !== 200 || bytes.length === 0) return;
  rules.broken(int4("3.2.3.2/content-type"), !names(headers["content-type"], formatOf(bytes)), {
    path,
    seen: headers["content-type"],
  });
  if (asked) rules.broken(int4("3.3/same-format"), formatOf(bytes) !== asked, { path });
}

/** One line about a message, for a transcript. */
export function describe({ bytes, http }: Message): string {
  const message = http && bytes.length > 0 ? readMessage(bytes) : undefined;
  if (!message) return `${bytes.length} bytes${http?.status ? `, HTTP ${http.status}` : ""}`;
  const [status, images] = [statusOf(message), imagesIn(message).length];
  return [
    nameOf(message),
    formatOf(bytes),
    status !== undefined && `status ${status}`,
    images > 0 && `${images} images`,
  ].filter(Boolean).join(", ");
}
