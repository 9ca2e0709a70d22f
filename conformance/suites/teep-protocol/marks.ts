/** The cheap look by which TEEP's messages and SUIT's envelopes are told from other kinds. */
import { readSequence } from "../../../reference/common/cbor/read.ts";

/** Bytes in which a COSE object's headers must end. They may hold a chain of certificates. */
const MAX_HEADER_BYTES = 65536;

/** Where the payload of a tagged COSE_Sign1 or COSE_Sign begins, found from its headers alone. Otherwise 0. */
function payloadOffset(bytes: Uint8Array): number {
  const tag = bytes[0] === 0xd2 ? 1 : bytes[0] === 0xd8 && bytes[1] === 98 ? 2 : 0;
  if (!tag || bytes[tag] !== 0x84) return 0;
  const [first, second] = readSequence(bytes.subarray(tag + 1, MAX_HEADER_BYTES));
  if (!first?.item || !second?.item) return 0;
  const at = tag + 1 + first.item.length + second.item.length;
  const size = bytes[at] & 31;
  return bytes[at] >> 5 === 2 && size < 28 ? at + 1 + (size < 24 ? 0 : 2 ** (size - 24)) : 0;
}

/** An array of a small type and a map, bare or as a signed payload. A token's payload is a map, and so never fits. */
export function isTeep(bytes: Uint8Array): boolean {
  const at = payloadOffset(bytes);
  return /^8[235]0[1-6]a[0-9a]/.test(bytes.subarray(at, at + 3).toHex());
}

/** Tag 107, or a map that opens with a wrapper that holds a digest. */
export function isEnvelope(bytes: Uint8Array): boolean {
  return /^(d86ba|a.02(58..|59....)8.58..82(2f|38))/.test(bytes.subarray(0, 12).toHex());
}
