/** Packets as data, and their writer. Fields in the hash format are kept as that format's bytes, to compare bitwise. */
import type { Framer } from "../../transports/framed.ts";
import { bigEndian, concat, equal, minimalBytes } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { Layout, u16, u8 } from "../common/layout.ts";
import { type Name, sameName, writeName } from "./name.ts";
import { type Edition, HOP_BY_HOP, MESSAGE, PACKET_TYPES, type PacketType, TOP_LEVEL } from "./numbers.ts";
import { hashValue, isHashOf, splitTlvs, tlv } from "./tlv.ts";
import { type Signer, type Validation, writeValidation } from "./validation.ts";

export const HEADER = new Layout({
  version: u8,
  type: u8,
  length: u16,
  hopLimit: u8,
  code: u8,
  flags: u8,
  headerLength: u8,
});
export const FIXED_HEADER: number = HEADER.size;

/** Milliseconds for which an Interest with no lifetime is pending (RFC 8569). */
export const DEFAULT_LIFETIME = 2000;

/** What an Interest asks for, and what a Link points at. */
export interface Link {
  name?: Name;
  keyIdRestriction?: Uint8Array;
  hashRestriction?: Uint8Array;
}

/** Times are milliseconds: since 1970, or for `lifetime` from now. */
export interface Fields extends Link {
  type: PacketType;
  hopLimit?: number;
  returnCode?: number;
  lifetime?: number;
  cacheTime?: number;
  payloadType?: number;
  expiry?: number;
  payload?: Uint8Array;
}

export interface Draft extends Fields {
  /** Further hop-by-hop TLVs, encoded. */
  headers?: readonly Uint8Array[];
  /** Adds a Message Hash header, after the others. */
  messageHash?: "sha256" | "sha512";
  /** Further TLVs of the message, encoded, to go before the payload. */
  more?: readonly Uint8Array[];
  signer?: Signer;
}

export interface Packet extends Fields {
  bytes: Uint8Array;
  hopLimit: number;
  /** All that follows the headers, which is what an object's hash covers. */
  body: Uint8Array;
  messageHash?: Uint8Array;
  /** The payload of a Link object. */
  links?: Link[];
  validation?: Validation;
}

/** A length too short to be a packet's takes all that has come, which is then found malformed. */
export const packetFramer: Framer = (buffered) => {
  if (buffered.length < 4) return 0;
  const length = buffered[2] << 8 | buffered[3];
  return length < FIXED_HEADER ? buffered.length : length <= buffered.length ? length : 0;
};

function optional<T>(type: number, value: T | undefined, encode: (value: T) => ArrayLike<number>): Uint8Array {
  return value === undefined ? new Uint8Array(0) : tlv(type, encode(value));
}

export function timestamp(milliseconds: number): Uint8Array {
  return bigEndian(Math.floor(milliseconds), 8);
}

export function writeLink({ name, keyIdRestriction, hashRestriction }: Link): Uint8Array {
  return concat(
    name ? writeName(name) : [],
    optional(MESSAGE.keyIdRestriction, keyIdRestriction, (hash) => hash),
    optional(MESSAGE.hashRestriction, hashRestriction, (hash) => hash),
  );
}

export function writePacket(draft: Draft, edition: Edition = "draft-03"): Uint8Array {
  const { type, hopLimit = 255, returnCode = 0, signer } = draft;
  const message = tlv(
    type === "object" ? TOP_LEVEL.object : TOP_LEVEL.interest,
    writeLink(draft),
    optional(MESSAGE.payloadType, draft.payloadType, minimalBytes),
    optional(MESSAGE.expiry, draft.expiry, timestamp),
    ...draft.more ?? [],
    optional(MESSAGE.payload, draft.payload, (payload) => payload),
  );
  const body = signer ? concat(message, writeValidation(message, signer, edition)) : message;
  const headers = concat(
    optional(HOP_BY_HOP.lifetime, draft.lifetime, minimalBytes),
    optional(HOP_BY_HOP.cacheTime, draft.cacheTime, timestamp),
    ...draft.headers ?? [],
    optional(HOP_BY_HOP.messageHash, draft.messageHash, (name) => hashValue(body, name)),
  );
  const fixed = { version: 1, type: PACKET_TYPES.indexOf(type), hopLimit: type === "object" ? 0 : hopLimit };
  return assemble(HEADER.encode({ ...fixed, code: returnCode, flags: 0, length: 0, headerLength: 0 }), headers, body);
}

/** A packet of these parts, with both lengths of the fixed header filled in. */
export function assemble(fixed: ArrayLike<number>, headers: Uint8Array, body: Uint8Array): Uint8Array {
  const packet = concat(fixed, headers, body);
  if (FIXED_HEADER + headers.length > 0xff || packet.length > 0xffff) {
    throw new InputError("A CCNx packet holds at most 65535 bytes, of which its headers take at most 255.");
  }
  packet.set(bigEndian(packet.length, 2), HEADER.offsetOf("length"));
  packet[HEADER.offsetOf("headerLength")] = FIXED_HEADER + headers.length;
  return packet;
}

export function withoutHeader({ bytes, body }: Packet, unwanted: number): Uint8Array {
  const kept = splitTlvs(bytes.subarray(FIXED_HEADER, bytes[7])).tlvs.filter(({ type }) => type !== unwanted);
  return assemble(bytes.subarray(0, FIXED_HEADER), concat(...kept.map(({ type, value }) => tlv(type, value))), body);
}

/** The InterestReturn for the bytes of an Interest. */
export function returned(interest: Uint8Array, code: number): Uint8Array {
  const packet = interest.slice();
  packet[HEADER.offsetOf("type")] = PACKET_TYPES.indexOf("return");
  packet[HEADER.offsetOf("code")] = code;
  return packet;
}

/** Whether two Interests have one name and the same restrictions. */
export function areSimilar(a: Link, b: Link): boolean {
  const same = (x?: Uint8Array, y?: Uint8Array): boolean => x && y ? equal(x, y) : x === y;
  return sameName(a.name, b.name) && same(a.keyIdRestriction, b.keyIdRestriction) &&
    same(a.hashRestriction, b.hashRestriction);
}

export const MISMATCH_RULES = {
  name: "rfc8569/9/name",
  nameless: "rfc8569/9/nameless",
  keyId: "ccnx-messages/3.6.2.1.1/match",
  hash: "ccnx-messages/3.6.2.1.2/match",
} as const;

/** The first part of an Interest that an object fails, or undefined where it satisfies the Interest (RFC 8569, 9). */
export function mismatch(interest: Link, object: Packet): "name" | "nameless" | "keyId" | "hash" | undefined {
  const { name, keyIdRestriction, hashRestriction } = interest;
  if (object.name ? !sameName(name, object.name) : !hashRestriction) return object.name ? "name" : "nameless";
  const keyId = object.validation?.keyId;
  if (keyIdRestriction && !(keyId && equal(keyId, keyIdRestriction))) return "keyId";
  return hashRestriction && !isHashOf(hashRestriction, object.body) ? "hash" : undefined;
}
