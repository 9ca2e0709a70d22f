import { concat } from "../../reference/common/bytes.ts";
import type { Random } from "../../reference/common/random.ts";

/** Bytes at the edges of lengths and types in CBOR, DER, TLV and text. */
const TELLING = [
  0,
  1,
  0x17,
  0x18,
  0x1b,
  0x1f,
  0x22,
  0x30,
  0x3b,
  0x5b,
  0x5f,
  0x7b,
  0x7e,
  0x7f,
  0x80,
  0x84,
  0x9f,
  0xa0,
  0xbf,
  0xd8,
  0xf6,
  0xfb,
  0xff,
];

const replaced = (bytes: Uint8Array, at: number, count: number, part: ArrayLike<number>): Uint8Array =>
  concat(bytes.subarray(0, at), part, bytes.subarray(at + count));

const MUTATIONS: ((bytes: Uint8Array, at: number, random: Random) => Uint8Array)[] = [
  (bytes, at, random) => replaced(bytes, at, 1, [bytes[at] ^ 1 << random.int(0, 7)]),
  (bytes, at, random) => replaced(bytes, at, 1, [bytes[at] + random.pick([-1, 1])]),
  (bytes, at, random) => replaced(bytes, at, 1, [random.pick(TELLING)]),
  (bytes, at, random) => replaced(bytes, at, 1, random.bytes(1)),
  (bytes, at, random) => replaced(bytes, at, 4, new Uint8Array(4).fill(random.pick([0, 0xff]))),
  (bytes, at, random) => replaced(bytes, at, 0, [random.pick(TELLING)]),
  (bytes, at, random) => replaced(bytes, at, random.int(1, 16), []),
  (bytes, at, random) => replaced(bytes, at, 0, bytes.subarray(at, at + random.int(1, 64))),
  (bytes, at, random) => replaced(bytes, at, 0, new Uint8Array(random.pick([30, 3000])).fill(bytes[at])),
  (bytes, at) => bytes.slice(0, at),
];

/** A few small changes. Structure is densest near the start, so half of them fall there. */
export function mutate(bytes: Uint8Array, random: Random): Uint8Array {
  for (let count = random.pick([1, 1, 1, 2, 4]); count > 0; count--) {
    const reach = random.pick([bytes.length, Math.min(bytes.length, 48)]);
    bytes = random.pick(MUTATIONS)(bytes, random.int(0, Math.max(0, reach - 1)), random);
  }
  return bytes;
}
