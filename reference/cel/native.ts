/** The logs that machines really keep: the PC Client firmware's and Linux IMA's, as they lie under /sys. */
import { equal, fromUtf8, utf8 } from "../common/bytes.ts";
import { ALGORITHMS, type BinaryReader, type Digest, Malformed, PCR } from "./model.ts";

const SPEC_ID = utf8("Spec ID Event03");
const SHA1_BYTES = 20;
const MAX_NAME_BYTES = 255;
/** By the length of the template digest. Newer kernels keep one file for each bank. */
const IMA_BANKS = [[20, ALGORITHMS.sha1], [32, ALGORITHMS.sha256], [48, ALGORITHMS.sha384], [64, ALGORITHMS.sha512]];

const u16 = (bytes: Uint8Array, at: number): number => bytes[at] | bytes[at + 1] << 8;
const u32 = (bytes: Uint8Array, at: number): number => (u16(bytes, at) | u16(bytes, at + 2) << 16) >>> 0;

function malformed(message: string, offset: number): Malformed {
  return new Malformed("cel/4.2.1.2/native", message, offset);
}

/** The digest sizes that a first event announces, or undefined for a log in the SHA-1 layout. */
function announced(data: Uint8Array, offset: number): Map<number, number> | undefined {
  if (!equal(data.subarray(0, SPEC_ID.length), SPEC_ID)) return undefined;
  const count = u32(data, 24);
  if (count < 1 || 28 + 4 * count > data.length) throw malformed(`The header lists ${count} algorithms.`, offset);
  return new Map(Array.from({ length: count }, (_, index) => [u16(data, 28 + 4 * index), u16(data, 30 + 4 * index)]));
}

/** The rest of the memory that firmware sets aside for its log is zeros, or ones, and a dump of it holds them. */
export function isPadding(bytes: Uint8Array): boolean {
  return (bytes[0] === 0 || bytes[0] === 0xff) && bytes.every((byte) => byte === bytes[0]);
}

export function pcClientReader(): BinaryReader {
  let sizes: Map<number, number> | undefined;
  let first = true;
  let padding: number | undefined;
  return (bytes, offset, emit) => {
    const shortest = offset + (sizes ? 16 : 12 + SHA1_BYTES);
    if (padding === undefined && shortest > bytes.length) return 0;
    if (padding === undefined && isPadding(bytes.subarray(offset, shortest))) padding = bytes[offset];
    if (padding !== undefined) {
      const stray = bytes.subarray(offset).findIndex((byte) => byte !== padding);
      if (stray >= 0) throw malformed("Other bytes follow the padding that ends the log.", offset + stray);
      return bytes.length;
    }
    const digests: Digest[] = [];
    let at = offset + (sizes ? 12 : 8);
    const count = sizes ? u32(bytes, offset + 8) : 1;
    if (count > (sizes?.size ?? 1)) throw malformed(`An event has ${count} digests, more than its banks.`, offset);
    while (digests.length < count) {
      if (at + 2 > bytes.length) return 0;
      const algorithm = sizes ? u16(bytes, (at += 2) - 2) : ALGORITHMS.sha1;
      const size = sizes ? sizes.get(algorithm) : SHA1_BYTES;
      if (size === undefined) throw malformed(`The header does not list the algorithm ${algorithm}.`, at - 2);
      digests.push({ algorithm, value: bytes.subarray(at, at += size) });
    }
    const end = at + 4 + u32(bytes, at);
    if (end > bytes.length) return 0;
    const data = bytes.subarray(at + 4, end);
    if (first) sizes = announced(data, offset);
    first = false;
    const content = { type: "pcclient_std", eventType: u32(bytes, offset + 4), data } as const;
    emit({ indexType: PCR, index: u32(bytes, offset), digests, content, offset });
    return end;
  };
}

/** The size and algorithm of the template digest, where the bytes begin as an IMA log does. */
export function imaBank(bytes: Uint8Array): number[] | undefined {
  return IMA_BANKS.find(([size]) => {
    const length = u32(bytes, 4 + size);
    const name = length <= MAX_NAME_BYTES && fromUtf8(bytes.subarray(8 + size, 8 + size + length));
    return name && /^(ima|evm|d\||d-ng)[\w|-]*$/.test(name);
  });
}

export function imaReader([size, algorithm]: number[] = IMA_BANKS[0]): BinaryReader {
  let name = "";
  const isName = (bytes: Uint8Array, at: number, length: number): boolean => {
    for (let i = 0; i < length; i++) if (bytes[at + i] !== name.charCodeAt(i)) return false;
    return length === name.length;
  };
  return (bytes, offset, emit) => {
    let at = offset + 8 + size;
    const length = u32(bytes, at - 4);
    if (at > bytes.length) return 0;
    if (length < 1 || length > MAX_NAME_BYTES) throw malformed(`A template name has ${length} bytes.`, at - 4);
    if (at + length > bytes.length) return 0;
    if (!isName(bytes, at, length)) name = new TextDecoder().decode(bytes.subarray(at, at + length));
    // The first template has no length for its data: a file hash comes first, and the length is that of the path.
    const old = name === "ima";
    at += length + (old ? SHA1_BYTES : 0) + 4;
    const end = at + u32(bytes, at - 4);
    if (end > bytes.length) return 0;
    let data = bytes.subarray(at, end);
    if (old) {
      if (data.length > MAX_NAME_BYTES) throw malformed(`A path has ${data.length} bytes.`, at);
      const hashed = new Uint8Array(SHA1_BYTES + MAX_NAME_BYTES + 1);
      hashed.set(bytes.subarray(at - 4 - SHA1_BYTES, at - 4));
      hashed.set(data, SHA1_BYTES);
      data = hashed;
    }
    let value = bytes.subarray(offset + 4, offset + 4 + size);
    // A violation is logged as zeros, and extended as ones.
    if (value[0] === 0 && value.every((byte) => byte === 0)) value = new Uint8Array(size).fill(0xff);
    const content = { type: "ima_template", name, data } as const;
    emit({ indexType: PCR, index: u32(bytes, offset), digests: [{ algorithm, value }], content, offset });
    return end;
  };
}
