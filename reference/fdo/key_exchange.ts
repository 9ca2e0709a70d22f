/** The six key exchanges (3.6.1 to 3.6.3) and the KDF (3.6.4). */
import defer * as node from "node:crypto";
import { bigEndian, concat, concatAll, toBigInt, toWidth, utf8, view } from "../common/bytes.ts";
import * as crypto from "../common/crypto/mod.ts";
import type { AsymmetricKey, EcKey } from "../common/crypto/mod.ts";
import { nativePower } from "../common/crypto/libcrypto.ts";
import type { Random } from "../common/random.ts";
import type { FdoRules } from "./requirements.ts";
import type { HashName } from "./types.ts";

/** `random` is in bytes: a DH exponent, an ASYMKEX random, or the random beside an ECDH point. */
export const KEY_EXCHANGES = {
  ECDH256: { kind: "ecdh", curve: "P-256", random: 16, ownerKey: "P-256" },
  ECDH384: { kind: "ecdh", curve: "P-384", random: 48, ownerKey: "P-384" },
  DHKEXid14: { kind: "dh", group: "modp14", random: 32, ownerKey: "RSA 2048" },
  DHKEXid15: { kind: "dh", group: "modp15", random: 96, ownerKey: "RSA 3072" },
  ASYMKEX2048: { kind: "asym", random: 32, ownerKey: "RSA 2048" },
  ASYMKEX3072: { kind: "asym", random: 96, ownerKey: "RSA 3072" },
} as const;
export type KeyExchange = keyof typeof KEY_EXCHANGES;

export type Side = "device" | "owner";

export interface SharedSecret {
  shSe: Uint8Array;
  contextRand: Uint8Array;
}

/** One side's part: what it sends, and what it keeps. */
export interface Offer {
  share: Uint8Array;
  secret: Uint8Array;
}

const NOTHING = new Uint8Array(0);

export function isKeyExchange(name: string): name is KeyExchange {
  return Object.hasOwn(KEY_EXCHANGES, name);
}

/** The preferred exchange for an owner's key (3.6.5). */
export function usualKeyExchange(ownerKey: AsymmetricKey): KeyExchange {
  const names = Object.keys(KEY_EXCHANGES) as KeyExchange[];
  return names.find((name) => KEY_EXCHANGES[name].ownerKey === crypto.describeKey(ownerKey)) ?? "ECDH256";
}

/** Undefined where ASYMKEX meets a key that is not RSA. `secret` fixes the ephemeral value. */
export function makeOffer(
  name: KeyExchange,
  side: Side,
  ownerKey: AsymmetricKey,
  random: Random,
  secret?: Uint8Array,
): Offer | undefined {
  const suite = KEY_EXCHANGES[name];
  if (suite.kind === "ecdh") {
    const { x, y, d } = secret && crypto.keyFromSecret(suite.curve, secret) || crypto.generateKey(suite.curve, random);
    return { share: joinSized(x, y, random.bytes(suite.random)), secret: d! };
  }
  secret ??= random.bytes(suite.random);
  if (suite.kind === "dh") return { share: power(suite.group, Uint8Array.of(2), secret), secret };
  if (ownerKey.type !== "rsa") return undefined;
  return { share: side === "owner" ? secret : crypto.rsaEncrypt(ownerKey, "oaep-sha256", secret), secret };
}

/** From one side's offer and the other's share. With ASYMKEX the owner needs its private key. */
export function agree(
  name: KeyExchange,
  side: Side,
  own: Offer,
  peerShare: Uint8Array,
  ownerKey?: AsymmetricKey,
): SharedSecret | undefined {
  const suite = KEY_EXCHANGES[name];
  if (suite.kind === "dh") {
    if (!isGroupElement(suite.group, peerShare)) return undefined;
    return { shSe: power(suite.group, peerShare, own.secret), contextRand: NOTHING };
  }
  if (suite.kind === "asym") {
    if (side === "device") return { shSe: own.secret, contextRand: peerShare };
    const shSe = ownerKey?.type === "rsa" ? crypto.rsaDecrypt(ownerKey, "oaep-sha256", peerShare) : undefined;
    return shSe && { shSe, contextRand: own.share };
  }
  const [mine, theirs] = [own.share, peerShare].map((share) => readEcdhShare(suite.curve, share));
  const shx = mine && theirs && crypto.ecdh({ ...mine.point, d: own.secret }, theirs.point);
  if (!shx) return undefined;
  const randoms = side === "device" ? [mine.random, theirs.random] : [theirs.random, mine.random];
  return { shSe: concat(shx, ...randoms), contextRand: NOTHING };
}

export function judgeShare(name: KeyExchange, side: Side, share: Uint8Array, rules: FdoRules): void {
  const suite = KEY_EXCHANGES[name];
  const place = { path: side === "owner" ? "xAKeyExchange" : "xBKeyExchange" };
  if (suite.kind === "dh") return void rules.broken("fdo/3.6.1/share", !isGroupElement(suite.group, share), place);
  if (suite.kind === "asym") {
    const due = side === "owner" ? suite.random : Number(name.slice(-4)) / 8;
    const message = `The share has ${share.length} bytes, and ${name} calls for ${due}.`;
    return void rules.broken("fdo/3.6.2/share", share.length !== due, { message, ...place });
  }
  const read = readEcdhShare(suite.curve, share);
  rules.broken("fdo/3.6.3/share", !read, place);
  if (!read) return;
  rules.broken("fdo/3.6.3/random-size", read.random.length !== suite.random, place);
  rules.broken(
    "fdo/3.6.3/full-width",
    splitSized(share)!.slice(0, 2).some(({ length }) => length !== read.point.x.length),
    place,
  );
}

/** With ASYMKEX the device's random shows only once it is decrypted. `secret` is absent where that failed. */
export function isWrongRandom(name: KeyExchange, secret: SharedSecret | undefined, rules: FdoRules): boolean {
  const { kind, random } = KEY_EXCHANGES[name];
  if (kind !== "asym") return false;
  const message = secret
    ? `The device's random has ${secret.shSe.length} bytes, and ${name} calls for ${random}.`
    : "The device's random does not decrypt under RSA-OAEP with SHA-256.";
  return rules.broken("fdo/3.6.2/share", secret?.shSe.length !== random, { message, path: "xBKeyExchange" });
}

/** SP 800-108 in counter mode, with a counter of one byte and the length in bits in two. */
export function kdf(prf: HashName, { shSe, contextRand }: SharedSecret, length: number): Uint8Array {
  const fixed = concat(utf8("FIDO-KDF\0AutomaticOnboardTunnel"), contextRand, bigEndian(8 * length, 2));
  return crypto.counterBlocks(length, (counter) => crypto.hmac(prf, shSe, Uint8Array.of(counter), fixed));
}

export function readEcdhShare(
  curve: crypto.EcCurve,
  share: Uint8Array,
): { point: EcKey; random: Uint8Array } | undefined {
  const parts = splitSized(share);
  const point = parts?.length === 3 ? crypto.ecPublicKey(curve, parts[0], parts[1]) : undefined;
  return point && { point, random: parts![2] };
}

/** Each part after its length in two bytes. */
export function joinSized(...parts: Uint8Array[]): Uint8Array {
  return concatAll(parts.flatMap((part) => [bigEndian(part.length, 2), part]));
}

export function splitSized(bytes: Uint8Array): Uint8Array[] | undefined {
  const parts: Uint8Array[] = [];
  for (let at = 0; at < bytes.length; at += 2 + parts.at(-1)!.length) {
    const end = at + 2 > bytes.length ? Infinity : at + 2 + view(bytes).getUint16(at);
    if (end > bytes.length) return undefined;
    parts.push(bytes.subarray(at + 2, end));
  }
  return parts;
}

export function primeOf(group: string): Uint8Array {
  return new Uint8Array(node.getDiffieHellman(group).getPrime());
}

function isGroupElement(group: string, value: Uint8Array): boolean {
  const number = toBigInt(value);
  return number > 1n && number < toBigInt(primeOf(group)) - 1n;
}

/** At the full width of the prime. */
function power(group: string, base: Uint8Array, exponent: Uint8Array): Uint8Array {
  const prime = primeOf(group);
  const fast = nativePower(base, exponent, prime);
  if (fast) return fast;
  const exchange = node.createDiffieHellman(prime, 2);
  exchange.setPrivateKey(exponent);
  return toWidth(new Uint8Array(exchange.computeSecret(base)), prime.length)!;
}
