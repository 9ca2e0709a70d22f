import defer * as node from "node:crypto";
import { bigEndian, concatAll } from "../bytes.ts";
import { nativeHash, nativeHmac } from "./libcrypto.ts";

/** Digest lengths in bytes. */
export const HASH_LENGTHS = {
  "sha1": 20,
  "sha224": 28,
  "sha256": 32,
  "sha384": 48,
  "sha512": 64,
  "sha3-256": 32,
  "sha3-384": 48,
  "sha3-512": 64,
  "sm3": 32,
} as const;

export type HashName = keyof typeof HASH_LENGTHS;

/** Node's `Buffer` as a plain array, whose `slice` copies and which compares equal to other plain arrays. */
export function plain(buffer: Uint8Array): Uint8Array {
  return new Uint8Array(buffer);
}

/** The digest of the parts, joined. */
export function hash(name: HashName, ...parts: Uint8Array[]): Uint8Array {
  const digest = nativeHash(name, HASH_LENGTHS[name], parts.length === 1 ? parts[0] : concatAll(parts));
  if (digest) return digest;
  const state = node.createHash(name);
  for (const part of parts) state.update(part);
  return plain(state.digest());
}

export function sha256(...parts: Uint8Array[]): Uint8Array {
  return hash("sha256", ...parts);
}

/** Compare the result with `equal` from bytes.ts, which takes constant time. */
export function hmac(name: Exclude<HashName, "sm3">, key: Uint8Array, ...parts: Uint8Array[]): Uint8Array {
  const tag = nativeHmac(name, HASH_LENGTHS[name], key, parts.length === 1 ? parts[0] : concatAll(parts));
  if (tag) return tag;
  const state = node.createHmac(name, key);
  for (const part of parts) state.update(part);
  return plain(state.digest());
}

/** The first `length` bytes of the blocks that `block` makes for a counter from 1: the frame of most KDFs. */
export function counterBlocks(length: number, block: (counter: number) => Uint8Array): Uint8Array {
  const blocks: Uint8Array[] = [];
  for (let made = 0; made < length; made += blocks.at(-1)!.length) blocks.push(block(blocks.length + 1));
  return concatAll(blocks).slice(0, length);
}

/** RFC 5869, extract and expand. */
export function hkdf(
  name: Exclude<HashName, "sm3">,
  secret: Uint8Array,
  salt: Uint8Array,
  info: Uint8Array,
  length: number,
): Uint8Array {
  return hkdfExpand(name, hmac(name, salt, secret), info, length);
}

export function hkdfExpand(
  name: Exclude<HashName, "sm3">,
  key: Uint8Array,
  info: Uint8Array,
  length: number,
): Uint8Array {
  if (length > 255 * HASH_LENGTHS[name]) throw new RangeError(`HKDF with ${name} cannot give ${length} bytes.`);
  let last: Uint8Array = new Uint8Array(0);
  return counterBlocks(length, (counter) => last = hmac(name, key, last, info, bigEndian(counter, 1)));
}
