import { concat, concatAll, utf8 } from "../bytes.ts";
import { head } from "../cbor/encode.ts";
import type { CoseType } from "./message.ts";

const CONTEXTS: Record<CoseType, string> = {
  Sign1: "Signature1",
  Sign: "Signature",
  Mac0: "MAC0",
  Mac: "MAC",
  Encrypt0: "Encrypt0",
  Encrypt: "Encrypt",
};
const encodedContexts = new Map<CoseType, Uint8Array>();

/**
 * What is signed, MACed or given as AAD (RFC 9052, 4.4, 5.3 and 6.3). The parts are the protected bytes, a signer's
 * protected bytes, the external data and the payload, as far as the type has them. Each gets the shortest head.
 */
export function cryptographicInput(type: CoseType, ...parts: Uint8Array[]): Uint8Array {
  const context = encodedContexts.getOrInsertComputed(
    type,
    () => concat(head(3, CONTEXTS[type].length), utf8(CONTEXTS[type])),
  );
  const pieces = [head(4, 1 + parts.length), context];
  for (const part of parts) pieces.push(head(2, part.length), part);
  return concatAll(pieces);
}
