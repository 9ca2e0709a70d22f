/** Forces the key exchanges in which a number begins with a zero byte, which chance brings once in 256 runs. */
import { bigEndian, toBigInt } from "../../../../reference/common/bytes.ts";
import { ecdh, type EcKey, generateKey } from "../../../../reference/common/crypto/mod.ts";
import type { Random } from "../../../../reference/common/random.ts";
import {
  agree,
  KEY_EXCHANGES,
  type KeyExchange,
  primeOf,
  readEcdhShare,
} from "../../../../reference/fdo/key_exchange.ts";

/** An ephemeral secret whose own share, or whose shared secret with `peerShare`, begins with a zero byte. */
export function withLeadingZero(name: KeyExchange, random: Random, peerShare?: Uint8Array): Uint8Array {
  const suite = KEY_EXCHANGES[name];
  if (suite.kind === "asym") return random.bytes(suite.random).with(0, 0);
  if (suite.kind === "ecdh") {
    const peer = peerShare && readEcdhShare(suite.curve, peerShare)?.point;
    const numberOf = (key: EcKey): Uint8Array => peer ? ecdh(key, peer)! : key.x;
    while (true) {
      const key = generateKey(suite.curve, random);
      if (numberOf(key)[0] === 0) return key.d!;
    }
  }
  // Adding one to the exponent multiplies the result by the base, which is far cheaper than a new power.
  const [prime, base, start] = [
    primeOf(suite.group),
    peerShare ?? Uint8Array.of(2),
    random.bytes(suite.random).with(0, 0x40),
  ];
  const [modulus, factor, limit] = [toBigInt(prime), toBigInt(base), 1n << BigInt(8 * prime.length - 8)];
  let power = toBigInt(agree(name, "device", { share: base, secret: start }, base)!.shSe);
  let exponent = toBigInt(start);
  for (; power >= limit; exponent++) power = power * factor % modulus;
  return bigEndian(exponent, suite.random);
}
