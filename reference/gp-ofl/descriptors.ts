/** 7.4.1 and 5.4.5: operations, image and segment descriptors, and operation tokens. */
import { bigEndian, concat } from "../common/bytes.ts";
import { sha256 } from "../common/crypto/hash.ts";
import { Layout, octets, type RecordOf, secretOctets, u16, u32, u8, unsigned, uuid } from "../common/layout.ts";
import { rotate, seal, type Triple, unseal } from "./egcm.ts";
import type { Readings } from "./readings.ts";

/** The operations of Table 7-3, as bits to combine. */
export const Op = {
  erase: 1 << 0,
  delete: 1 << 1,
  load: 1 << 2,
  disable: 1 << 3,
  enable: 1 << 4,
  backupAllowed: 1 << 5,
  transferRights: 1 << 6,
  unlock: 1 << 8,
  disableLoader: 1 << 9,
  enableLoader: 1 << 10,
  updatePolicy: 1 << 11,
  terminate: 1 << 12,
  updateAllowed: 1 << 13,
  localDeleteAllowed: 1 << 14,
} as const;

/** From Table 7-3, since the printed constants are damaged. */
export const Mask = {
  authority: 0x6f7f,
  maker: 0x7f3f,
  default: 0x683f,
  BLANK: 0x617f,
  LOCKED: 0x7f7f,
  /** Without the transfer of rights, which 8.4.1 forbids. */
  UNLOCKED: 0x643f,
  policy: 0x6020,
} as const;

const OPPOSITES = [
  Op.enable | Op.disable,
  Op.load | Op.delete,
  Op.enableLoader | Op.disableLoader,
  Op.unlock | Op.transferRights,
];
export const contradict = (operations: number): boolean => OPPOSITES.some((pair) => (operations & pair) === pair);
export const RESERVED_OPERATIONS = 0x8080;

export const withComplement = (operations: number): number => (~operations << 16 | operations) >>> 0;
export const hasComplement = (word: number): boolean => word === withComplement(word & 0xffff);

const reversed = (word: number): number => parseInt([...word.toString(2).padStart(32, "0")].reverse().join(""), 2);
/** As named bits, the first of which is the top bit of the first byte. */
export const toNamedBits = (word: number): Uint8Array => bigEndian(reversed(word), 4);
export const fromNamedBits = (bytes: Uint8Array): number =>
  reversed(u32.read(concat(bytes, [0, 0, 0, 0]).subarray(0, 4), "big"));

export function imdLayout({ operationsOrder, groupSecretBytes }: Readings): Layout<Imd> {
  return new Layout({
    UUID_P: secretOctets(16),
    UUID_I: uuid,
    UUID_F: uuid,
    UUID_M: uuid,
    OP_IMA: unsigned(4, operationsOrder),
    NUM_SEG: u32,
    ID_AUTH_G: u8,
    PADDING: octets(3),
    VER_CURR: u16,
    VER_NEXT: u16,
    UUID_G: uuid,
    SHS_G: secretOctets(groupSecretBytes),
  });
}
export type Imd =
  & Record<"UUID_P" | "UUID_I" | "UUID_F" | "UUID_M" | "PADDING" | "UUID_G" | "SHS_G", Uint8Array>
  & Record<"OP_IMA" | "NUM_SEG" | "ID_AUTH_G" | "VER_CURR" | "VER_NEXT", number>;

/** Where the descriptor of OFL 1.3 ends. */
const SHORT_IMD_BYTES = 80;

export function readImd(bytes: Uint8Array, readings: Readings): Imd | undefined {
  const layout = imdLayout(readings);
  return layout.decode(bytes.length === SHORT_IMD_BYTES ? concat(bytes, new Uint8Array(layout.size)) : bytes);
}

export const SegmentOperation = { load: 1, update: 2 };
/** CA_SEG, by Encryption-Type. */
export const CIPHER_CODES: readonly number[] = [0xfffe0001, 0xfffd0002];

const sdsOf = (size: number): Layout<Sds> =>
  new Layout({
    SO_SEG: u32,
    L_SEG: u32,
    CA_SEG: u32,
    A_SEG: u32,
    H_SEG: octets(16),
    IV_SEG: secretOctets(16),
    K_SEG: secretOctets(size),
    EIV_SEG: secretOctets(size),
  });
export type Sds =
  & Record<"SO_SEG" | "L_SEG" | "CA_SEG" | "A_SEG", number>
  & Record<"H_SEG" | "IV_SEG" | "K_SEG" | "EIV_SEG", Uint8Array>;
const SDS_LAYOUTS = [sdsOf(16), sdsOf(32)];
export const sdsLayout = ({ K_SEG }: Sds): Layout<Sds> => SDS_LAYOUTS[Number(K_SEG.length === 32)];
/** What follows the encrypted part. */
const TRAILER = new Layout({ H_SDS: octets(16), rank: u32 });

export const keysOf = (sds: Sds): Triple => ({ key: sds.K_SEG, iv: sds.IV_SEG, eiv: sds.EIV_SEG });

/** K_SDS for each rank from 1. */
export function* descriptorKeys(triple: Triple, readings: Readings): Generator<Triple, never> {
  if (readings.firstRotation === 0) yield triple;
  while (true) yield triple = rotate(triple, readings);
}

export function sealSds(sds: Sds, rank: number, triple: Triple, readings: Readings): Uint8Array {
  const EIV_SEG = readings.eivPlace === "last"
    ? concat(new Uint8Array(sds.K_SEG.length - 16), sds.EIV_SEG)
    : sds.EIV_SEG;
  const { aM, aH } = seal(triple, sdsLayout(sds).encode({ ...sds, EIV_SEG }, readings.byteOrder), readings);
  return concat(aM, TRAILER.encode({ H_SDS: aH, rank }, readings.rankOrder));
}

/** Undefined where the size is neither of the two. */
function readTrailer(bytes: Uint8Array, readings: Readings): RecordOf<typeof TRAILER> | undefined {
  const fits = SDS_LAYOUTS.some(({ size }) => size + TRAILER.size === bytes.length);
  return fits ? TRAILER.decode(bytes.subarray(-TRAILER.size), readings.rankOrder) : undefined;
}

export function openSds(
  bytes: Uint8Array,
  triple: Triple,
  readings: Readings,
): { sds: Sds; rank: number; authentic: boolean } | undefined {
  const trailer = readTrailer(bytes, readings);
  if (!trailer) return undefined;
  const { plaintext, authentic } = unseal(
    triple,
    { aM: bytes.subarray(0, -TRAILER.size), aH: trailer.H_SDS },
    readings,
  );
  const sds = SDS_LAYOUTS.find(({ size }) => size === plaintext.length)!.decode(plaintext, readings.byteOrder)!;
  sds.EIV_SEG = readings.eivPlace === "last" ? sds.EIV_SEG.subarray(-16) : sds.EIV_SEG.subarray(0, 16);
  return { sds, rank: trailer.rank, authentic };
}

export function hasDefinedCodes({ SO_SEG, CA_SEG, K_SEG }: Sds): boolean {
  return Object.values(SegmentOperation).includes(SO_SEG) && CA_SEG === CIPHER_CODES[Number(K_SEG.length === 32)];
}

type Identifiers = Pick<Imd, "UUID_P" | "UUID_I">;
const TOKEN_CODES = { loaded: 0x10, enabled: 0x11, disabled: 0x12, deleted: 0x15 };

/** For the two states, this is the seed. */
export function operationToken({ UUID_P, UUID_I }: Identifiers, event: keyof typeof TOKEN_CODES): Uint8Array {
  return sha256(UUID_P, UUID_I, Uint8Array.of(TOKEN_CODES[event]));
}

export function stateToken(firmware: Identifiers, enabled: boolean, counter: number, readings: Readings): Uint8Array {
  return sha256(operationToken(firmware, enabled ? "enabled" : "disabled"), u32.write(counter, readings.counterOrder));
}
