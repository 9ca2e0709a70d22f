/**
 * Fixed RSA keys for simulators and tests. Anyone can derive them, so they protect nothing. Each prime is the first
 * one at or after a number that the key's size and label determine; the table holds the distances, which saves the
 * search.
 */
import defer * as node from "node:crypto";
import { minimalBytes, toBigInt } from "../bytes.ts";
import { seededRandom } from "../random.ts";
import type { RsaKey } from "./key.ts";
import { noble } from "./noble.ts";

const EXPONENT = 65537n;

/** By size: the distances to p and q for the label "a", then for "b", and so on. */
const DISTANCES: Readonly<Record<number, string>> = {
  1024: "776 12 60 882 244 860",
  2048: "498 78 86 22 314 124 232 348 1848 1784 828 1664 144 1196 2116 20 1218 38 1406 526 1404 450 42 38 " +
    "254 782 704 1326 160 260 46 698 166 760 2602 200 190 864 1950 660 196 150 1414 56 174 2176 2746 56 " +
    "1792 248 20 1244",
  3072: "1272 18 2264 360 202 148 1590 770 344 456 2162 426 1064 1240 2058 520 1488 5406 60 702 1282 10 2850 820",
  4096: "1322 28 690 2056 28 638",
};

const made = new Map<string, RsaKey>();

/**
 * The same key for the same size and label, in every run. Labels "a" to "z" cost nothing at 2048 bits, "a" to "l" at
 * 3072, and "a" to "c" at 1024 and 4096. Any other is searched for, once in a process, which takes up to seconds.
 */
export function rsaTestKey(bits: number, label: string = "a"): RsaKey {
  return made.getOrInsertComputed(`${bits} ${label}`, () => {
    const [p, q] = [0, 1].map((which) => prime(bits, label, which));
    const { invert } = noble("curves/abstract/modular");
    const d = invert(EXPONENT, (p - 1n) * (q - 1n));
    const [dp, dq, qi] = [d % (p - 1n), d % (q - 1n), invert(q, p)].map(minimalBytes);
    const secret = { d: minimalBytes(d), p: minimalBytes(p), q: minimalBytes(q), dp, dq, qi };
    return { type: "rsa", n: minimalBytes(p * q), e: minimalBytes(EXPONENT), private: secret };
  });
}

function prime(bits: number, label: string, which: number): bigint {
  // With the top two bits of each prime set, the modulus has its full size.
  let candidate = toBigInt(seededRandom("rsa", bits, label, which).bytes(bits / 16)) | 3n << BigInt(bits / 2 - 2) | 1n;
  const known = /^[a-z]$/.test(label) && DISTANCES[bits]?.split(" ")[2 * (label.charCodeAt(0) - 97) + which];
  if (known) return candidate + BigInt(known);
  while (candidate % EXPONENT === 1n || !node.checkPrimeSync(candidate)) candidate += 2n;
  return candidate;
}
