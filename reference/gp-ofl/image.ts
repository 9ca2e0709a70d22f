/** The image maker (7.1, 7.4.1, Annex C): from a firmware to an image that any chip's session can be bound to. */
import { concat } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import type { Random } from "../common/random.ts";
import { decode } from "./asn1.ts";
import {
  CIPHER_CODES,
  descriptorKeys,
  type Imd,
  imdLayout,
  Op,
  openSds,
  readImd,
  type Sds,
  sealSds,
  SegmentOperation,
  withComplement,
} from "./descriptors.ts";
import { deriveMatrix, keyBytes, padded, seal, type Triple, unseal } from "./egcm.ts";
import { DEFAULT_READINGS, type Readings } from "./readings.ts";
import { AES_128, AES_256, type EncryptedBlock, UnboundImage } from "./messages.ts";

const MAX_SEGMENTS = 65535;
const MAX_SEGMENT_BYTES: number = 16 * 1024 * 1024;
export const DEFAULT_SEGMENT_BYTES = 4096;

/** It holds the segments' keys in the clear. */
export interface Image {
  descriptor: Imd;
  segments: { descriptor: Sds; data: Uint8Array }[];
}

/** The parameters of the three commands that load an image. */
export interface Parameters {
  doOperate: Uint8Array;
  changeSegments: Uint8Array[];
  loadSegments: Uint8Array[];
}

export interface ImageOptions extends Partial<Imd> {
  UUID_P: Uint8Array;
  UUID_I: Uint8Array;
  UUID_F: Uint8Array;
  UUID_M: Uint8Array;
  /** A sum of `Op`. By default it is loaded and enabled, and can be updated and deleted. */
  operations?: number;
  update?: boolean;
  segmentBytes?: number;
  /** What goes alone into the first segment: a VPP firmware's header. */
  headerBytes?: number;
  encryptionType?: number;
  readings?: Readings;
}

export const USUAL_OPERATIONS: number = Op.load | Op.enable | Op.updateAllowed | Op.localDeleteAllowed;

/** Cuts a firmware into segments, each under a key of its own. */
export function makeImage(firmware: Uint8Array, options: ImageOptions, random: Random): Image {
  const { operations = USUAL_OPERATIONS, segmentBytes = DEFAULT_SEGMENT_BYTES, headerBytes = 0, ...rest } = options;
  const { encryptionType = AES_128, readings = DEFAULT_READINGS, update, ...given } = rest;
  if (!(segmentBytes > 0 && segmentBytes % 16 === 0 && segmentBytes <= MAX_SEGMENT_BYTES)) {
    throw new InputError(`A segment's size is a multiple of 16, up to ${MAX_SEGMENT_BYTES}.`);
  }
  if (Math.sign(headerBytes) + Math.ceil((firmware.length - headerBytes) / segmentBytes) > MAX_SEGMENTS) {
    throw new InputError(`An image holds ${MAX_SEGMENTS} segments; choose larger ones.`);
  }
  const segments: Image["segments"] = [];
  for (let at = 0, address = 0; at < firmware.length; address += segments.at(-1)!.data.length) {
    const piece = firmware.subarray(at, at += at === 0 && headerBytes || segmentBytes);
    const triple = { key: random.bytes(keyBytes(encryptionType)), iv: random.bytes(16), eiv: random.bytes(16) };
    const { aM, aH } = seal(triple, padded(piece, 0), readings);
    const descriptor = {
      SO_SEG: update ? SegmentOperation.update : SegmentOperation.load,
      L_SEG: aM.length,
      CA_SEG: CIPHER_CODES[encryptionType],
      A_SEG: address,
      H_SEG: aH,
      IV_SEG: triple.iv,
      K_SEG: triple.key,
      EIV_SEG: triple.eiv,
    };
    segments.push({ descriptor, data: aM });
  }
  const blank = readImd(new Uint8Array(imdLayout(readings).size), readings)!;
  return { descriptor: { ...blank, OP_IMA: withComplement(operations), NUM_SEG: segments.length, ...given }, segments };
}

/** Encrypts the image descriptor under `triple`, and each segment descriptor under its rotations. */
export function sealDescriptors(
  { descriptor, segments }: Image,
  triple: Triple,
  readings: Readings,
): { block: EncryptedBlock; changeSegments: Uint8Array[] } {
  const keys = descriptorKeys(triple, readings);
  return {
    block: seal(triple, imdLayout(readings).encode(descriptor), readings),
    changeSegments: segments.map((segment, index) =>
      sealSds(segment.descriptor, index + 1, keys.next().value, readings)
    ),
  };
}

/** The specification leaves the transport key's use to the maker and the server, so the file has one fixed form. */
export function transportKeys(transportKey: Uint8Array, salt: Uint8Array): Triple {
  return deriveMatrix(2, concat(transportKey, salt), AES_256, DEFAULT_READINGS)[0];
}

export const fileReadings = (bigEndian: boolean): Readings => ({
  ...DEFAULT_READINGS,
  byteOrder: bigEndian ? "big" : "little",
});

/** The file of an unbound image, whose descriptors are encrypted under the transport key. */
export function writeImage(
  image: Image,
  transportKey: Uint8Array,
  random: Random,
  about: { bigEndian?: boolean; vppFirmware?: boolean } = {},
): Uint8Array {
  const { bigEndian = false, vppFirmware = false } = about;
  const salt = random.bytes(16);
  const { block, changeSegments } = sealDescriptors(image, transportKeys(transportKey, salt), fileReadings(bigEndian));
  const segments = image.segments.map(({ data }) => data);
  return UnboundImage.encode({
    formatVersion: 1,
    salt,
    bigEndian,
    vppFirmware,
    descriptor: block,
    segmentDescriptors: changeSegments,
    segments,
  });
}

/** Throws an `InputError` for a damaged file or a wrong key. */
export function readImage(file: Uint8Array, transportKey: Uint8Array): Image {
  const { value, error } = decode(UnboundImage, file);
  if (!value) throw new InputError(`The file is not an image that \`assay image\` made: ${error!.message}`);
  const [readings, triple] = [fileReadings(value.bigEndian), transportKeys(transportKey, value.salt)];
  const { plaintext, authentic } = unseal(triple, value.descriptor, readings);
  const descriptor = authentic ? readImd(plaintext, readings) : undefined;
  if (!descriptor) throw new InputError("The image does not open with this transport key.");
  const keys = descriptorKeys(triple, readings);
  const segments = value.segments.map((data, index) => {
    const opened = openSds(value.segmentDescriptors[index] ?? new Uint8Array(0), keys.next().value, readings);
    if (!opened?.authentic) throw new InputError(`The descriptor of segment ${index + 1} is damaged.`);
    return { descriptor: opened.sds, data };
  });
  return { descriptor, segments };
}
