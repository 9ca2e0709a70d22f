import { bigEndian, concat, concatAll, equal } from "../common/bytes.ts";
import { hash } from "../common/crypto/hash.ts";
import { InputError } from "../common/errors.ts";
import { HASH, nameIn } from "./numbers.ts";

export interface Tlv {
  type: number;
  value: Uint8Array;
  /** Where its type stands in the packet. */
  offset: number;
}

export function tlv(type: number, ...parts: ArrayLike<number>[]): Uint8Array {
  const value = concatAll(parts);
  if (value.length > 0xffff) throw new InputError(`A CCNx TLV holds 65535 bytes, not ${value.length}.`);
  return concat(bigEndian(type, 2), bigEndian(value.length, 2), value);
}

/** The TLVs in `bytes`, which begin at `offset` in the packet. `overrun` is the place of one that does not fit. */
export function splitTlvs(bytes: Uint8Array, offset: number = 0): { tlvs: Tlv[]; overrun?: number } {
  const tlvs: Tlv[] = [];
  for (let at = 0; at < bytes.length;) {
    const end = at + 4 + (bytes[at + 2] << 8 | bytes[at + 3]);
    if (end > bytes.length) return { tlvs, overrun: offset + at };
    tlvs.push({ type: bytes[at] << 8 | bytes[at + 1], value: bytes.subarray(at + 4, end), offset: offset + at });
    at = end;
  }
  return { tlvs };
}

/** The digest of `data` in the hash format. */
export function hashValue(data: Uint8Array, name: keyof typeof HASH = "sha256", length?: number): Uint8Array {
  return tlv(HASH[name], hash(name, data).subarray(0, length));
}

/** The one TLV of a field in the hash format, and whether its length is one that its function allows. */
export function readHash(field: Uint8Array): (Tlv & { name?: keyof typeof HASH; allowed: boolean }) | undefined {
  const { tlvs, overrun } = splitTlvs(field);
  if (tlvs.length !== 1 || overrun !== undefined) return undefined;
  const [{ type, value: { length } }] = tlvs;
  const name = nameIn(HASH, type);
  return { ...tlvs[0], name, allowed: !name || length === 32 || name === "sha512" && length === 64 };
}

/** Whether a field in the hash format is the digest of `data`. Undefined where Assay cannot compute it. */
export function isHashOf(field: Uint8Array, data: Uint8Array): boolean | undefined {
  const given = readHash(field);
  return given?.name && given.allowed ? equal(field, hashValue(data, given.name, given.value.length)) : undefined;
}
