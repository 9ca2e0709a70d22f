/** The deterministic ECDSA nonce of RFC 6979 3.2, for the back end that has none of its own. */
import { bigEndian, toBigInt } from "../bytes.ts";
import { counterBlocks, HASH_LENGTHS, hmac } from "./hash.ts";
import type { EcKey } from "./key.ts";

/**
 * The candidates in order; the caller takes the first that is below `order`. The generator's hash goes with the
 * curve's size, as in the portable code, so both give the same signature.
 */
export function* nonces(key: EcKey, order: bigint, digest: Uint8Array): Generator<Uint8Array> {
  const size = key.x.length;
  const name = size <= 32 ? "sha256" : size <= 48 ? "sha384" : "sha512";
  const orderBits = order.toString(2).length;
  const leftmost = (bytes: Uint8Array): bigint => toBigInt(bytes) >> BigInt(Math.max(0, 8 * bytes.length - orderBits));
  const seed = [key.d!, bigEndian(leftmost(digest) % order, size)];
  let k: Uint8Array = new Uint8Array(HASH_LENGTHS[name]);
  let v: Uint8Array = new Uint8Array(k.length).fill(1);
  const reseed = (mark: number, ...material: Uint8Array[]): void => {
    k = hmac(name, k, v, Uint8Array.of(mark), ...material);
    v = hmac(name, k, v);
  };
  reseed(0, ...seed);
  reseed(1, ...seed);
  while (true) {
    yield bigEndian(leftmost(counterBlocks(size, () => v = hmac(name, k, v))), size);
    reseed(0);
  }
}
