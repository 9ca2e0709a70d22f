/**
 * The register interface (8). Its figures are lost, so this is a reading: a block write holds a 16-bit offset and
 * data, an offset alone places the next read, and the offset 0 alone seals the nonce.
 */
import { concat } from "../common/bytes.ts";
import { ecdsaFromDer, type Key, verifyDigest } from "../common/crypto/mod.ts";
import { type Certificate, Der, ifWellFormed, readCertificate, Tag } from "../common/x509/mod.ts";
import { MCTP_COMMAND_CODE, pec, withPec } from "../mctp/binding.ts";
import { Layout, rest, u16 } from "../common/layout.ts";
import { isSigned } from "./session.ts";

/** Table 99. */
export const Register = {
  status: 0x30,
  firmwareVersion: 0x32,
  deviceId: 0x33,
  capabilities: 0x34,
  certificateDigest: 0x3c,
  certificate: 0x3d,
  challenge: 0x3e,
  measurement: 0x03,
} as const;

export const LegacyStatus = { complete: 0, inProgress: 1, error: 2 } as const;
/** The data in a standard SMBus block. */
export const BLOCK_BYTES = 32;
export const REGISTER_WRITE = new Layout({ offset: u16, data: rest() }, "little");

export function registerWrite(address: number, register: number, offset: number, data: Uint8Array): Uint8Array {
  const block = REGISTER_WRITE.encode({ offset, data });
  return concat([address << 1, register, block.length], block);
}

/** The first half of a block read, before the repeated start. */
export function registerRead(address: number, register: number): Uint8Array {
  return Uint8Array.of(address << 1, register);
}

/** The second half. Its PEC covers the first half too. */
export function registerReply(read: Uint8Array, data: Uint8Array): Uint8Array {
  return withPec(concat(read, [read[0] | 1, data.length], data)).subarray(read.length);
}

/** The bus clocks out as many bytes as the master asks for, so more may follow the PEC. */
export function readReply(read: Uint8Array, reply: Uint8Array): { data: Uint8Array; pecGood: boolean } | undefined {
  const end = 2 + reply[1];
  if (reply[0] !== (read[0] | 1) || !(reply.length >= end)) return undefined;
  return { data: reply.slice(2, end), pecGood: reply[end] === pec(concat(read, reply.subarray(0, end))) };
}

/** For the I2C transport: a lone command code begins a block read, of a count, up to 255 bytes and a PEC. */
export function blockReadLength(written: Uint8Array): number | undefined {
  return written.length === 1 && written[0] !== MCTP_COMMAND_CODE ? 257 : undefined;
}

/** The certificates that stand one after another in the certificate register. Padding may follow them. */
export function certificatesIn(register: Uint8Array): Certificate[] {
  const found: Certificate[] = [];
  // Table 26, which the register is said to follow, has a slot and a number first.
  for (let left = register.subarray(register[0] === Tag.sequence ? 0 : 2);;) {
    const certificate = ifWellFormed(() => readCertificate(Der.first(left).bytes));
    if (!certificate) return found;
    found.push(certificate);
    left = left.subarray(certificate.bytes.length);
  }
}

/** Table 102 does not say whether the digest is hashed again before it is signed. */
export function isMeasurementSigned(key: Key | undefined, digest: Uint8Array, signature: Uint8Array): boolean {
  if (key?.type !== "ec") return isSigned(key, signature, digest);
  return isSigned(key, signature, digest) || verifyDigest(key, digest, ecdsaFromDer(signature, key.curve) ?? signature);
}
