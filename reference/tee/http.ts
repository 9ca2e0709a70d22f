/** The HTTP binding of TEEP, which both OTrPs borrow: the device posts, and each response holds the TAM's next message. */
import type { HttpHead, Link, Message } from "../../transports/link.ts";

export const TEEP_TYPE = "application/teep+cbor";
export const OTRP_TYPE = "application/otrp+json";
export const NOTHING: Uint8Array = new Uint8Array(0);

/** Messages in one session, after which a broker gives up on a TAM that does not end it. */
const MAX_SESSION_MESSAGES = 1000;

export const PROTECTIVE_HEADERS: Readonly<Record<string, string>> = {
  "x-content-type-options": "nosniff",
  "content-security-policy": "default-src 'none'",
  "referrer-policy": "no-referrer",
};

/** A TAM, apart from its transport. */
export interface TamEndpoint {
  /** The first message of a session. */
  connect(): Uint8Array;
  /** The next message, or undefined where the session is over or the message is dropped. */
  process(message: Uint8Array): Uint8Array | undefined;
}

export function mediaTypeOf(http: HttpHead | undefined): string | undefined {
  return http?.headers?.["content-type"]?.split(";")[0].trim().toLowerCase();
}

export function requestHead(type: string, body: Uint8Array): HttpHead {
  return { method: "POST", path: "", headers: { accept: type, ...body.length > 0 && { "content-type": type } } };
}

export function responseOf(type: string, bytes: Uint8Array = NOTHING): Message & { http: HttpHead } {
  if (bytes.length === 0) return { bytes, http: { status: 204 } };
  return { bytes, http: { status: 200, headers: { "content-type": type, ...PROTECTIVE_HEADERS } } };
}

/** The response of a TAM's server to one request. */
export function respond(tam: TamEndpoint, type: string, { bytes, http }: Message): Message {
  if (http?.method !== "POST") return { bytes: NOTHING, http: { status: 405, headers: { allow: "POST" } } };
  if (bytes.length > 0 && mediaTypeOf(http) !== type) return { bytes: NOTHING, http: { status: 415 } };
  const accepted = http.headers?.accept?.toLowerCase() ?? "";
  if (![type, "*/*", "application/*"].some((range) => accepted.includes(range))) {
    return { bytes: NOTHING, http: { status: 406 } };
  }
  return responseOf(type, bytes.length === 0 ? tam.connect() : tam.process(bytes));
}

/** Relays one session between a TAM and `process`, which gives the device's reply. True where the TAM ended it. */
export async function broker(
  link: Link,
  type: string,
  process: (message: Uint8Array) => Uint8Array | undefined,
): Promise<boolean> {
  let body: Uint8Array | undefined = NOTHING;
  for (let count = 0; body && count < MAX_SESSION_MESSAGES; count++) {
    await link.write(body, requestHead(type, body));
    const { bytes, http: { status = 200 } = {} } = await link.read();
    if (status < 200 || status > 299) return false;
    if (bytes.length === 0) return true;
    body = process(bytes);
  }
  return false;
}
