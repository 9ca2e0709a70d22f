import type { Versions } from "../../../reference/tca-ids-ofl-agent/https.ts";
import { readMessage } from "../../../reference/tca-ids-ofl-agent/judge.ts";
import type { Int4Message } from "../../../reference/tca-ids-ofl-agent/messages.ts";
import { encodeMessage, type Format, formatOf } from "../../../reference/tca-ids-ofl-agent/wire.ts";
import type { HttpHead, Link, Message } from "../../../transports/link.ts";
import { rewritten } from "../../engine/mod.ts";

/** Changes to what an agent or a server sends. */
export interface Tamper {
  /** It alters the message in place. */
  message?(message: Int4Message): unknown;
  bytes?(bytes: Uint8Array): Uint8Array;
  head?(head: HttpHead, message?: Int4Message): HttpHead;
  format?(message: Int4Message): Format;
  tls?: Versions & { identity?: "other-name" | "other-issuer" | "rsa"; plain?: boolean; trusting?: boolean };
}

export function tampered(link: Link, tamper: Tamper): Link {
  return rewritten(link, {
    outgoing({ bytes, http = {} }): Message {
      const message = readMessage(bytes);
      if (message) tamper.message?.(message);
      const changed = message ? encodeMessage(message, tamper.format?.(message) ?? formatOf(bytes)) : bytes;
      return {
        bytes: message && tamper.bytes?.(changed) || changed,
        http: { ...http, ...tamper.head?.(http, message) },
      };
    },
  });
}

export const header = (name: string, value: string): Tamper => ({
  head: ({ headers }) => ({ headers: { ...headers, [name]: value } }),
});

/** Writes the outermost length in four bytes. */
export const LONG_LENGTH: Tamper = {
  bytes(bytes): Uint8Array {
    if (formatOf(bytes) !== "der") return bytes;
    const content = bytes.subarray(2 + Math.max(0, bytes[1] - 0x80));
    return Uint8Array.of(bytes[0], 0x84, 0, 0, content.length >> 8, content.length, ...content);
  },
};
