/** Compact JWEs (RFC 7516) under a shared key: used directly or for AES key wrap, with AES-GCM for the content. */
import { base64url, concat, utf8 } from "../bytes.ts";
import { aesGcm, aesKeyUnwrap } from "../crypto/cipher.ts";
import type { Key, SymmetricKey } from "../crypto/key.ts";
import type { Random } from "../random.ts";
import type { JsonObject } from "./json.ts";

export function usesSharedKey({ alg, enc, zip, crit }: JsonObject): boolean {
  return /^(dir|A(128|192|256)KW) A(128|192|256)GCM$/.test(`${alg} ${enc}`) && zip === undefined && crit === undefined;
}

/** `parts` are the five parts, decoded, and `header` is what the first holds. Undefined where the key does not open it. */
export function decryptShared(
  parts: readonly Uint8Array[],
  { alg, enc }: JsonObject,
  key: Key,
): Uint8Array | undefined {
  const [header, wrapped, iv, ciphertext, tag] = parts;
  if (key.type !== "symmetric" || iv.length !== 12 || tag.length !== 16) return undefined;
  const secret = alg === "dir"
    ? wrapped.length === 0 && key.k
    : alg === `A${8 * key.k.length}KW` && aesKeyUnwrap(key.k, wrapped);
  if (!secret || enc !== `A${8 * secret.length}GCM`) return undefined;
  return aesGcm.open(secret, iv, concat(ciphertext, tag), utf8(base64url(header)));
}

/** With the key used directly. */
export function encryptShared(plaintext: Uint8Array, key: SymmetricKey, random: Random, more: JsonObject = {}): string {
  const header = base64url(utf8(JSON.stringify({ alg: "dir", enc: `A${8 * key.k.length}GCM`, ...more })));
  const iv = random.bytes(12);
  const sealed = aesGcm.seal(key.k, iv, plaintext, utf8(header));
  return [header, "", ...[iv, sealed.subarray(0, -16), sealed.subarray(-16)].map(base64url)].join(".");
}
