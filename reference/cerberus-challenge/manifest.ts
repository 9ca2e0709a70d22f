/**
 * Manifests and images. The protocol treats them as opaque; devices share the header, and what follows it here is the
 * simulator's own: a platform id, a zero, the content, and a signature.
 */
import { concat, utf8 } from "../common/bytes.ts";
import type { EcKey, Key } from "../common/crypto/mod.ts";
import { SCHEMES, sign, verify } from "../common/crypto/mod.ts";
import { Layout, rest, u16, u32, u8 } from "../common/layout.ts";
import { textOf } from "./header.ts";

const MAGIC = { pfm: 0x706d, cfm: 0xa5a3, pcd: 0x58a3, firmware: 0x7766, recovery: 0x6972 } as const;
export type ImageKind = keyof typeof MAGIC;

const LAYOUT = new Layout({
  length: u16,
  magic: u16,
  id: u32,
  signatureLength: u16,
  signatureType: u8,
  reserved: u8,
  body: rest(),
}, "little");
const HEADER_BYTES = 12;
const SIGNATURE_BYTES = 64;
const ECC_256_SHA_256 = 0x40;

export interface Manifest {
  id: number;
  platform: string;
  /** Of a CFM, the PMR0 values that components may have. */
  content: Uint8Array;
}

export function writeManifest(kind: ImageKind, { id, platform, content }: Manifest, key: EcKey): Uint8Array {
  const body = concat(utf8(platform), [0], content);
  const length = HEADER_BYTES + body.length + SIGNATURE_BYTES;
  const header = { length, magic: MAGIC[kind], id, signatureLength: SIGNATURE_BYTES, signatureType: ECC_256_SHA_256 };
  const bytes = LAYOUT.encode({ ...header, reserved: 0, body });
  return concat(bytes, sign(key, SCHEMES.ES256, bytes));
}

export function readManifest(
  kind: ImageKind,
  bytes: Uint8Array,
  key: Key,
): (Manifest & { genuine: boolean }) | undefined {
  const fields = LAYOUT.decodeExactly(bytes.subarray(0, -SIGNATURE_BYTES));
  if (fields?.magic !== MAGIC[kind] || fields.length !== bytes.length) return undefined;
  const platform = textOf(fields.body);
  const genuine = verify(key, SCHEMES.ES256, bytes.subarray(0, -SIGNATURE_BYTES), bytes.subarray(-SIGNATURE_BYTES));
  return { id: fields.id, platform, content: fields.body.subarray(platform.length + 1), genuine };
}

/** The id in any device's manifest. */
export function manifestId(bytes: Uint8Array): number | undefined {
  return LAYOUT.decodeExactly(bytes)?.id;
}
