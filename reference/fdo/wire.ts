/** How messages travel: as HTTP requests and responses (4.3), or as stream messages (3.3.1, 4.2). */
import type { Framer } from "../../transports/framed.ts";
import type { LinkKind, Message as LinkMessage } from "../../transports/link.ts";
import { concat, fromUtf8 } from "../common/bytes.ts";
import { encodeCbor, lookUp, mapOf, readCbor, readSequence } from "../common/cbor/mod.ts";
import { MESSAGES } from "./messages.ts";
import { type FdoRules, PROTOCOL_VERSION } from "./requirements.ts";

/** Sizes are 16 bits wide everywhere in FDO. */
export const MAX_MESSAGE_BYTES = 65535;

/** A message with what its transport says about it. */
export interface Envelope {
  /** Absent where the transport does not say, as in the empty answer to an error. */
  type?: number;
  body: Uint8Array;
  /** The whole Authorization value. */
  token?: string;
  version?: number;
  /** Of an HTTP response; by default as the type calls for. */
  status?: number;
  /** Of a redirect. */
  location?: string;
  /** Of an HTTP request; by default as the type and version call for. */
  path?: string;
}

export type Direction = "request" | "response";

export function toLink(kind: LinkKind, direction: Direction, envelope: Envelope): LinkMessage {
  const { type, body, token, version = PROTOCOL_VERSION, location } = envelope;
  if (kind !== "http") return { bytes: type === undefined ? body : streamMessage(envelope) };
  const headers = {
    ...body.length > 0 && { "content-type": "application/cbor" },
    ...token && { authorization: token },
  };
  if (direction === "request") {
    return { bytes: body, http: { method: "POST", path: envelope.path ?? `/fdo/${version}/msg/${type}`, headers } };
  }
  const more = { ...type !== undefined && { "message-type": String(type) }, ...location && { location } };
  return {
    bytes: body,
    http: { status: envelope.status ?? (type === 255 ? 500 : 200), headers: { ...headers, ...more } },
  };
}

/** Reads an envelope, with a finding for each rule of the transport that it breaks. */
export function fromLink(direction: Direction, { bytes: body, http }: LinkMessage, rules: FdoRules): Envelope {
  if (!http) return readStreamMessage(body, rules);
  const { method = "POST", path = "", status, headers = {} } = http;
  const token = headers.authorization || undefined;
  if (direction === "request") {
    const [, version, type] = /\/fdo\/(\d{1,5})\/msg\/(\d{1,3})(?:\?|$)/.exec(path)?.map(Number) ?? [];
    const media = headers["content-type"];
    const right = method === "POST" && type !== undefined && /^application\/cbor\s*(;|$)/i.test(media ?? "");
    rules.broken(
      "fdo/4.3/request",
      !right,
      () => `The request is ${method} ${path}, with the content type ${media ?? "missing"}.`,
    );
    return { type: method === "POST" ? type : undefined, body, token, version, path };
  }
  const stated = /^\d{1,3}$/.test(headers["message-type"] ?? "") ? Number(headers["message-type"]) : undefined;
  // An error may leave the header out, and real servers send errors under any status.
  const type = stated ?? (MESSAGES[255].schema.parse(body) ? 255 : undefined);
  if (type === 255) rules.broken("fdo/5.1.1/status", status !== 500, `The error has HTTP status ${status}.`);
  else if (body.length > 0 && !isRedirect(status)) {
    const message = `The reply has HTTP status ${status}, and Message-Type is ${stated ?? "missing"}.`;
    rules.broken("fdo/4.3/response", status !== 200 || stated === undefined, message);
  }
  return { type, body, token, status, location: headers.location };
}

export function isRedirect(status: number | undefined): boolean {
  return status === 302 || status === 307;
}

/** The length lies in the first four bytes. What cannot begin a stream message goes up whole. */
export const streamFramer: Framer = (buffered) => {
  if (buffered[0] !== 0x85 || buffered[1] > 0x19) return buffered.length;
  if (buffered.length < 4) return 0;
  const length = buffered[1] < 0x18
    ? buffered[1]
    : buffered[1] === 0x18
    ? buffered[2]
    : buffered[2] * 256 + buffered[3];
  return length < 4 ? buffered.length : length <= buffered.length ? length : 0;
};

function streamMessage({ type, body, token, version = PROTOCOL_VERSION }: Envelope): Uint8Array {
  const rest = concat(encodeCbor(type), encodeCbor(version), encodeCbor(mapOf(["token", token])), body);
  // The length counts its own encoding.
  const length = 1 + rest.length + (rest.length < 22 ? 1 : rest.length < 253 ? 2 : 3);
  return concat([0x85], encodeCbor(length), rest);
}

function readStreamMessage(bytes: Uint8Array, rules: FdoRules): Envelope {
  const unread = { body: bytes };
  const isArray = bytes[0] >> 5 === 4;
  rules.broken("fdo/4.2/verbatim", !isArray, { offset: 0 });
  if (!isArray || rules.broken("fdo/3.2/stream-array", bytes[0] !== 0x85, { offset: 0 })) return unread;
  const [length, type, version, info] = readSequence(bytes.subarray(1)).take(4).map(({ item }) => item);
  const sound = length?.type === "int" && type?.type === "int" && version?.type === "int" && info?.type === "map";
  rules.broken("fdo/3.3.1/format", !sound, { offset: 1 });
  if (!sound) return unread;
  rules.broken("fdo/3.2/stream-integers", [length, type, version].some((item) => item.length > 3), { offset: 1 });
  const body = bytes.subarray(1 + info.offset + info.length);
  const cut = length.value !== bytes.length || readCbor(body).error?.kind === "truncated";
  rules.broken("fdo/3.2/stream-length", cut, {
    message: `The length ${length.value} is not the message's.`,
    offset: 1,
  });
  const token = lookUp(info, "token");
  const text = token?.type === "text" ? token.value : token?.type === "bytes" ? fromUtf8(token.value) : undefined;
  return { type: Number(type.value), version: Number(version.value), body, token: text };
}
