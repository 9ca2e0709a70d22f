/** GSM 03.48 command packets, which S@T uses in both directions. */
import defer * as node from "node:crypto";
import { bigEndian, concat, equal, toBigInt, utf8 } from "../common/bytes.ts";
import type { Judge } from "../common/placed_rules.ts";
import { type Id, idOf } from "./requirements.ts";

export const TAR: Uint8Array = utf8("S@T");
/** The first SPI byte: a cryptographic checksum, and a counter that has to rise. */
export const ADMINISTRATIVE = 0x12;
/** The operational level, where an operator gives it a key: a checksum, and no counter. */
export const CHECKSUMMED = 0x02;
export const FIRST_COUNTER = 0x32;
const [INTEGRITY, CHECKSUM, CIPHERED] = [0x03, 0x02, 0x04];
/** The header's length without a checksum, and where the part that can be ciphered begins. */
const [PLAIN_HEADER, CIPHER_START] = [13, 10];

/** Each has 8, 16 or 24 bytes. */
export interface PacketKeys {
  /** For ciphering. */
  kic?: Uint8Array;
  /** For the checksum. */
  kid?: Uint8Array;
}

export interface Security extends PacketKeys {
  spi: number;
  counter?: number;
  keyNumber?: number;
  /** 8 when absent, as S@T has it. */
  checksumBytes?: number;
}

export interface SecuredPacket {
  spi: number;
  receipt: number;
  tar: Uint8Array;
  /** These two are absent where it cannot be deciphered. */
  counter?: number;
  data?: Uint8Array;
  checksum: "none" | "good" | "bad" | "unchecked";
  checksumBytes: number;
  /** The number that its KID gives, and the length of the key by which the checksum was checked. */
  keyNumber: number;
  keyBytes?: number;
}

/** With a zero IV, on data padded with zeros. Triple DES with one key three times is DES. */
function desCbc(key: Uint8Array, data: Uint8Array, decrypt: boolean = false): Uint8Array {
  const keys = concat(key, key, key).subarray(0, 24);
  const cipher = (decrypt ? node.createDecipheriv : node.createCipheriv)("des-ede3-cbc", keys, new Uint8Array(8));
  cipher.setAutoPadding(false);
  return concat(cipher.update(concat(data, new Uint8Array(-data.length & 7))), cipher.final());
}

function checksumOf(key: Uint8Array, covered: Uint8Array, length: number): Uint8Array {
  return desCbc(key, covered).subarray(-8).subarray(0, length);
}

/** The part of a key that a KIc or KID byte calls for. Undefined for an algorithm other than DES in CBC mode. */
function keyAs(indicator: number, key: Uint8Array | undefined): Uint8Array | undefined {
  const length = { 0: key?.length, 1: 8, 5: 16, 9: 24 }[indicator & 15];
  return key && length && key.length >= length ? key.subarray(0, length) : undefined;
}

export function writePacket(data: Uint8Array, security: Security = { spi: 0 }): Uint8Array {
  const { spi, counter = 0, keyNumber = 1, checksumBytes = 8 } = security;
  const [kic, kid] = [spi & CIPHERED ? security.kic : undefined, spi & INTEGRITY ? security.kid : undefined];
  const indicator = (key?: Uint8Array): number => key ? keyNumber << 4 | key.length / 2 - 3 : 0;
  const header = PLAIN_HEADER + (kid ? checksumBytes : 0);
  const padding = kic ? -(header - 7 + data.length) & 7 : 0;
  const body = concat(data, new Uint8Array(padding));
  const head = concat(bigEndian(1 + header + body.length, 2), [header, spi, 0, indicator(kic), indicator(kid)], TAR);
  const counted = concat(bigEndian(counter, 5), [padding]);
  const rest = concat(counted, kid ? checksumOf(kid, concat(head, counted, body), checksumBytes) : [], body);
  return concat(head, kic ? desCbc(kic, rest) : rest);
}

/** Judges it as GSM 03.48 alone. Undefined where its lengths are wrong. */
export function readPacket(bytes: Uint8Array, rules: Judge<Id>, keys: PacketKeys = {}): SecuredPacket | undefined {
  const wrong = (condition: boolean, message: string): boolean => rules.broken(idOf("18.2/packet"), condition, message);
  const [high, low, header, spi, receipt, kicByte, kidByte] = bytes;
  if (wrong(bytes.length < 16, "The packet is shorter than its header.")) return undefined;
  if (
    wrong((high << 8 | low) !== bytes.length - 2, `CPL is ${high << 8 | low}, and ${bytes.length - 2} bytes follow.`)
  ) return undefined;
  const size = header - PLAIN_HEADER;
  if (wrong(3 + header > bytes.length || (spi & INTEGRITY ? size <= 0 : size !== 0), `CHL is ${header}.`)) {
    return undefined;
  }
  const head = bytes.subarray(0, CIPHER_START);
  const packet: SecuredPacket = {
    spi,
    receipt,
    tar: head.subarray(7),
    checksum: spi & INTEGRITY ? "unchecked" : "none",
    checksumBytes: size,
    keyNumber: kidByte >> 4,
  };
  let rest = bytes.subarray(CIPHER_START);
  if (spi & CIPHERED) {
    const kic = keyAs(kicByte, keys.kic);
    if (!kic) return packet;
    if (wrong(rest.length % 8 !== 0, "The ciphered part is not whole blocks.")) return undefined;
    rest = desCbc(kic, rest, true);
  }
  const [counted, body] = [rest.subarray(0, 6), rest.subarray(6 + size)];
  const kid = (spi & INTEGRITY) === CHECKSUM && size >= 4 ? keyAs(kidByte, keys.kid) : undefined;
  if (kid) {
    const good = equal(rest.subarray(6, 6 + size), checksumOf(kid, concat(head, counted, body), size));
    packet.keyBytes = kid.length;
    rules.broken(idOf("18.2/checksum"), !good, "The checksum is wrong.");
    packet.checksum = good ? "good" : "bad";
  }
  if (wrong(counted[5] > body.length, "There is more padding than data.")) return undefined;
  return {
    ...packet,
    counter: Number(toBigInt(counted.subarray(0, 5))),
    data: body.subarray(0, body.length - counted[5]),
  };
}

/** What S@T asks of a packet beyond GSM 03.48. */
export function judgeProfile({ tar, receipt }: SecuredPacket, rules: Judge<Id>): void {
  rules.broken(idOf("18.3/tar"), !equal(tar, TAR), `The TAR is ${tar.toHex()}.`);
  rules.broken(idOf("18.4/no-receipt"), receipt !== 0);
}
