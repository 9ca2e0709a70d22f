/** How faults and tests alter a message, before it is sealed and after. */
import { base64url, flip, fromBase64url } from "../../../../reference/common/bytes.ts";
import type { GeneralJwe, JsonObject } from "../../../../reference/common/jose/mod.ts";
import { type Draft, encryptedContent, seal, toBytes } from "../../../../reference/tee/otrp/envelope.ts";
import type { Dialect } from "../../../../reference/tee/otrp/model.ts";

export interface DraftTamper {
  /** Changes a message in place before it is sealed. */
  draft?(draft: Draft, dialect: Dialect): unknown;
  bytes?(bytes: Uint8Array, draft: Draft): Uint8Array;
}

export function sealWith(dialect: Dialect, draft: Draft, tamper: DraftTamper = {}): Uint8Array {
  tamper.draft?.(draft, dialect);
  const bytes = seal(dialect, draft);
  return tamper.bytes?.(bytes, draft) ?? bytes;
}

export function flipped(text: string): string {
  return base64url(flip(fromBase64url(text)!));
}

/** The message with its JWS replaced. */
export function withJws(bytes: Uint8Array, change: (jws: Record<string, string>) => JsonObject): Uint8Array {
  return toBytes(JSON.parse(new TextDecoder().decode(bytes), (_, value) => value?.signature ? change(value) : value));
}

export const badSignature = (bytes: Uint8Array): Uint8Array =>
  withJws(bytes, (jws) => ({ ...jws, signature: flipped(jws.signature) }));

/** It spares the opening exchange, so that the device can still be identified. */
export function inCommands({ draft, bytes }: DraftTamper): DraftTamper {
  const spared = ({ command }: Draft): boolean => command === "GetDeviceState";
  return {
    draft: (message, dialect) => spared(message) || draft?.(message, dialect),
    bytes: (sealed, message) => spared(message) || !bytes ? sealed : bytes(sealed, message),
  };
}

/** Changes the encrypted content, where the message has any. */
export function withJwe(change: (jwe: GeneralJwe) => Partial<GeneralJwe>): DraftTamper {
  return {
    draft(draft, dialect): void {
      const jwe = encryptedContent(dialect, draft);
      if (jwe) draft.head.content = { ...jwe, ...change(jwe) };
    },
  };
}
