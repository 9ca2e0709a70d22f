/** Vouchers as users keep them: binary, or PEM, perhaps followed by the owner's private key. */
import {
  type AsymmetricKey,
  isPrivate,
  keyToPem,
  parseKeys,
  parsePem,
  type PemBlock,
  toPem,
} from "../common/crypto/mod.ts";
import { utf8 } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { requirements } from "./requirements.ts";
import { decode } from "./types.ts";
import { Voucher, voucherToPem } from "./voucher.ts";

export interface VoucherFile {
  voucher: Voucher;
  /** The private keys that stand in the same file. */
  keys: AsymmetricKey[];
}

/** Reads the structure and verifies nothing. Throws an `InputError` that says what is wrong. */
export function readVoucherFile(file: Uint8Array): VoucherFile {
  const encoding = file[0] === 0xff ? "utf-16le" : file[0] === 0xfe ? "utf-16be" : "latin1";
  const blocks = parsePem(new TextDecoder(encoding).decode(file));
  const rules = new Rules(requirements);
  const voucher = decode(Voucher, voucherBlock(blocks)?.bytes ?? file, rules);
  if (!voucher) throw new InputError(`The file is no FDO 1.1 voucher, in PEM or binary: ${rules.findings[0].message}`);
  return { voucher, keys: privateKeysOf(blocks) };
}

export function writeVoucherFile(voucher: Voucher, key?: AsymmetricKey): Uint8Array {
  return utf8(voucherToPem(voucher) + (key ? keyToPem(key) : ""));
}

export function voucherBlock(blocks: readonly PemBlock[] = []): PemBlock | undefined {
  return blocks.find(({ label }) => !/KEY$|CERTIFICATE|PARAMETERS/.test(label));
}

export function privateKeysOf(blocks: readonly PemBlock[] = []): AsymmetricKey[] {
  return blocks.filter(({ label }) => label.endsWith("PRIVATE KEY"))
    .flatMap(({ label, bytes }) => parseKeys(utf8(toPem(label, bytes))))
    .filter((key): key is AsymmetricKey => key.type !== "symmetric" && isPrivate(key));
}
