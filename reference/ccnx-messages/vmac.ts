/** VMAC with AES and a 128-bit tag (draft-krovetz-vmac-01). No library has it. It is not constant in time. */
import { bigEndian, concat, toBigInt, view } from "../common/bytes.ts";
import { aesEcbEncrypt } from "../common/crypto/cipher.ts";

const CHUNK = 128;
const P127 = 2n ** 127n - 1n;
const P64 = 2n ** 64n - 257n;
const POLYNOMIAL_MASK = 0x1fffffff_1fffffff_1fffffff_1fffffffn;

/** The nonce has at most 127 bits. */
export function vmac128(key: Uint8Array, nonce: Uint8Array, message: Uint8Array): Uint8Array {
  const pad = view(aesEcbEncrypt(key, concat(new Uint8Array(16 - nonce.length), nonce)));
  return concat(...[0, 1].map((half) => bigEndian(pad.getBigUint64(8 * half) + vhash(key, message, half), 8)));
}

function vhash(key: Uint8Array, message: Uint8Array, half: number): bigint {
  const block = (purpose: number, counter: number): Uint8Array =>
    aesEcbEncrypt(key, concat([purpose], bigEndian(counter, 15)));
  const nhKey = view(concat(...Array.from({ length: CHUNK / 16 }, (_, i) => block(0x80, half + i))));
  const polynomialKey = toBigInt(block(0xc0, half)) & POLYNOMIAL_MASK;

  let sum = message.length === 0 ? polynomialKey : 1n;
  for (let at = 0; at < message.length; at += CHUNK) {
    sum = (sum * polynomialKey + nh(nhKey, message.subarray(at, at + CHUNK))) % P127;
  }
  sum = (sum + (BigInt(8 * (message.length % CHUNK)) << 64n)) % P127;

  // Each half takes the next pair of numbers that are both below the prime.
  const pairs: bigint[][] = [];
  for (let counter = 0; pairs.length <= half; counter++) {
    const data = view(block(0xe0, counter));
    const pair = [data.getBigUint64(0), data.getBigUint64(8)];
    if (pair.every((number) => number < P64)) pairs.push(pair);
  }
  const divisor = 2n ** 64n - 2n ** 32n;
  return (sum / divisor + pairs[half][0]) * (sum % divisor + pairs[half][1]) % P64;
}

function nh(key: DataView, chunk: Uint8Array): bigint {
  const data = view(concat(chunk, new Uint8Array(-chunk.length & 15)));
  const word = (at: number): bigint => BigInt.asUintN(64, data.getBigUint64(at, true) + key.getBigUint64(at));
  let sum = 0n;
  for (let at = 0; at < data.byteLength; at += 16) sum += word(at) * word(at + 8);
  return BigInt.asUintN(126, sum);
}
