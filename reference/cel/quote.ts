/** What a log is held against: a TPM 2.0 quote, or a list of PCR values. */
import { concat, fromHex, toWidth, view } from "../common/bytes.ts";
import { HASH_LENGTHS, type HashName, type Key, keyBits, verify } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import { decodeText } from "../common/input/text.ts";
import { ALGORITHMS, HASHES } from "./model.ts";

export interface Register {
  algorithm: number;
  index: number;
}

export interface Quote {
  bytes: Uint8Array;
  nonce: Uint8Array;
  /** In the order in which they are hashed. */
  selection: Register[];
  digest: Uint8Array;
}

const [RSASSA, RSAPSS, ECDSA] = [0x14, 0x16, 0x18];

/** Reads big-endian fields, and throws a `RangeError` past the end. */
function cursor(bytes: Uint8Array): { take(length: number): Uint8Array; u16(): number; sized(): Uint8Array } {
  let at = 0;
  const take = (length: number): Uint8Array => {
    if (at + length > bytes.length) throw new RangeError();
    return bytes.subarray(at, at += length);
  };
  const u16 = (): number => view(take(2)).getUint16(0);
  return { take, u16, sized: () => take(u16()) };
}

function unlessShort<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

/** A TPMS_ATTEST, with or without the length of a TPM2B. Undefined for anything but a TPM's quote. */
export function readQuote(file: Uint8Array): Quote | undefined {
  const bytes = file[0] === 0xff ? file : file.subarray(2);
  const { take, u16, sized } = cursor(bytes);
  return unlessShort(() => {
    if (take(6).toHex() !== "ff5443478018") return undefined;
    const [, nonce] = [sized(), sized(), take(25)];
    const selection: Register[] = [];
    for (let banks = view(take(4)).getUint32(0); banks > 0; banks--) {
      const [algorithm, bitmap] = [u16(), take(take(1)[0])];
      for (let index = 0; index < 8 * bitmap.length; index++) {
        if (bitmap[index >> 3] >> (index & 7) & 1) selection.push({ algorithm, index });
      }
    }
    const usable = selection.length <= 1024 && selection.every(({ algorithm }) => HASHES[algorithm]);
    return usable ? { bytes, nonce, selection, digest: sized() } : undefined;
  });
}

/** The signing hash, which also makes the quote's digest. A bare signature does not name it. */
export function signingHash(quote: Quote, signature: Uint8Array | undefined): HashName | undefined {
  const named = signature && signature[0] === 0 && [RSASSA, RSAPSS, ECDSA].includes(signature[1]) && signature[2] === 0;
  return (named && HASHES[signature[3]]) ||
    Object.values(HASHES).find((name) => HASH_LENGTHS[name!] === quote.digest.length);
}

/** The signature is a TPMT_SIGNATURE, or bare: PKCS#1 for RSA, and DER for ECDSA. */
export function isSignedBy(quote: Quote, signature: Uint8Array, key: Key): boolean {
  const hash = signingHash(quote, signature);
  if (!hash) return false;
  const { u16, sized } = cursor(signature);
  const rsa = (bytes: Uint8Array): boolean =>
    verify(key, { type: "rsa-pkcs1", hash }, quote.bytes, bytes) ||
    // Older TPMs salt PSS with as many bytes as fit.
    [HASH_LENGTHS[hash], bytes.length - HASH_LENGTHS[hash] - 2].some((saltLength) =>
      saltLength >= 0 && verify(key, { type: "rsa-pss", hash, saltLength }, quote.bytes, bytes)
    );
  const structured = unlessShort(() => {
    const [scheme] = [u16(), u16()];
    if (scheme !== ECDSA) return (scheme === RSASSA || scheme === RSAPSS) && rsa(sized());
    const [r, s] = [sized(), sized()].map((number) => toWidth(number, Math.ceil(keyBits(key) / 8)));
    return !!r && !!s && verify(key, { type: "ecdsa", hash }, quote.bytes, concat(r, s));
  });
  return structured || rsa(signature) || verify(key, { type: "ecdsa", hash, der: true }, quote.bytes, signature);
}

/** Reads the output of `tpm2_pcrread`, or JSON of the same shape: `{"sha256": {"0": "HEX"}}`. */
export function readPcrValues(file: Uint8Array): (Register & { value: Uint8Array })[] {
  const values: (Register & { value: Uint8Array })[] = [];
  const text = (decodeText(file) ?? "").replace(/["{},]/g, " ");
  let algorithm: number | undefined;
  for (const [, name, index, digits] of text.matchAll(/\b(?:([a-z]\w{0,40}) *:|(\d{1,8}) *:\s*(?:0x)?(\w*))/gi)) {
    if (name) algorithm = Object.hasOwn(ALGORITHMS, name.toLowerCase()) ? ALGORITHMS[name.toLowerCase()] : undefined;
    if (name) continue;
    if (!algorithm) throw new InputError(`In the file for --pcrs, PCR ${index} stands under no known bank.`);
    if (digits.length !== 2 * HASH_LENGTHS[HASHES[algorithm]!] || /[^\da-f]/i.test(digits)) {
      throw new InputError(`In the file for --pcrs, PCR ${index} is not a ${HASHES[algorithm]} value in hex.`);
    }
    values.push({ algorithm, index: Number(index), value: fromHex(digits) });
  }
  if (values.length > 0) return values;
  throw new InputError(
    'The file for --pcrs has no values; give the output of tpm2_pcrread, or {"sha256": {"0": "HEX"}}.',
  );
}
