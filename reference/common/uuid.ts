/** UUIDs (RFC 4122), as their 16 bytes. */
import { concat, fromHex, hex, utf8 } from "./bytes.ts";
import { noble } from "./crypto/noble.ts";
import { hash } from "./crypto/hash.ts";
import type { Random } from "./random.ts";

const DNS_NAMESPACE = fromHex("6ba7b8109dad11d180b400c04fd430c8");

function stamped(bytes: Uint8Array, version: number): Uint8Array {
  const uuid = bytes.slice(0, 16);
  uuid[6] = uuid[6] & 0x0f | version << 4;
  uuid[8] = uuid[8] & 0x3f | 0x80;
  return uuid;
}

/** Version 5, in the DNS namespace unless another is given. */
export function uuidFromName(name: string, namespace: Uint8Array = DNS_NAMESPACE): Uint8Array {
  return stamped(hash("sha1", namespace, utf8(name)), 5);
}

/** Version 3, in the DNS namespace. */
export function md5UuidFromName(name: string): Uint8Array {
  return stamped(noble("hashes/legacy").md5(concat(DNS_NAMESPACE, utf8(name))), 3);
}

/** Version 4. */
export function randomUuid(random: Random): Uint8Array {
  return stamped(random.bytes(16), 4);
}

/** Undefined unless the bytes are a UUID of the RFC's variant. */
export function uuidVersion(uuid: Uint8Array): number | undefined {
  return uuid.length === 16 && uuid[8] >> 6 === 0b10 ? uuid[6] >> 4 : undefined;
}

export function formatUuid(uuid: Uint8Array): string {
  return hex(uuid).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/** From 32 hexadecimal digits, with or without hyphens. */
export function parseUuid(text: string): Uint8Array | undefined {
  const digits = text.replaceAll("-", "");
  return /^[\da-f]{32}$/i.test(digits) ? fromHex(digits) : undefined;
}

/** The whole identifiers in a bare run of them. */
export function splitUuids(run: Uint8Array): Uint8Array[] {
  return Array.from({ length: run.length >> 4 }, (_, index) => run.subarray(16 * index, 16 * index + 16));
}
