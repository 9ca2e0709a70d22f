import type { ByteOrder } from "../common/layout.ts";

/** The choices that the text leaves open and that change bytes. docs/ofl.md explains each. */
export interface Readings {
  /** The chip's, for the numbers in a segment descriptor. */
  byteOrder: ByteOrder;
  rotation: "per-chunk" | "none";
  /** Whether IV and EIV rotate under themselves, or under the key. */
  rotateVectors: "own" | "key";
  /** The zeros with which the 32-byte rotation constant begins. */
  longConstantZeros: 16 | 17;
  /** Of AES-128. */
  tagBytes: 16 | 12;
  /** How often the descriptor's keys are rotated for the first segment. */
  firstRotation: 1 | 0;
  /** Whether KS1 has 256-bit keys where the chip's credentials say so. */
  longKs1: boolean;
  groupKeyType: 0x20 | 0x10;
  groupSecretBytes: 128 | 16;
  operationsOrder: ByteOrder;
  rankOrder: ByteOrder;
  counterOrder: ByteOrder;
  /** Where a 16-byte EIV lies in a field of 32. */
  eivPlace: "first" | "last";
  codeTag: 10 | 12;
  pseudonymTag: 21 | 14;
  /** In the XCI and PN extensions, and in the ARP filter. */
  partNumberTag: 17 | 20;
  partFilterTag: 20 | 17;
  /** Whether an extension holds an identifier as DER, or as its bytes alone. */
  extensionValues: "der" | "bare";
}

export const DEFAULT_READINGS: Readings = {
  byteOrder: "little",
  rotation: "per-chunk",
  rotateVectors: "own",
  longConstantZeros: 16,
  tagBytes: 16,
  firstRotation: 1,
  longKs1: false,
  groupKeyType: 0x20,
  groupSecretBytes: 128,
  operationsOrder: "big",
  rankOrder: "big",
  counterOrder: "big",
  eivPlace: "first",
  codeTag: 10,
  pseudonymTag: 21,
  partNumberTag: 17,
  partFilterTag: 20,
  extensionValues: "der",
};

export const OTHER_READINGS: Readings = {
  byteOrder: "big",
  rotation: "none",
  rotateVectors: "key",
  longConstantZeros: 17,
  tagBytes: 12,
  firstRotation: 0,
  longKs1: true,
  groupKeyType: 0x10,
  groupSecretBytes: 16,
  operationsOrder: "little",
  rankOrder: "little",
  counterOrder: "little",
  eivPlace: "last",
  codeTag: 12,
  pseudonymTag: 14,
  partNumberTag: 20,
  partFilterTag: 17,
  extensionValues: "bare",
};
