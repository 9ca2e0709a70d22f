import defer * as node from "node:crypto";
import { concat, toWidth } from "../bytes.ts";
import { InputError } from "../errors.ts";
import { Der, ifWellFormed } from "../x509/der.ts";
import * as der from "../x509/der_writer.ts";
import { unlessRefused } from "./cipher.ts";
import { EC_CURVES, type EcCurve } from "./curves.ts";
import { hash, HASH_LENGTHS, type HashName, plain } from "./hash.ts";
import { describeKey, type EcKey, isPrivate, type Key, pointOf } from "./key.ts";
import { nativeCurve, nativeRsa } from "./libcrypto.ts";
import { nodePrivateKey, nodePublicKey } from "./node_key.ts";
import { nonces } from "./nonce.ts";
import { noble } from "./noble.ts";

export type SignatureScheme =
  /** The signature is r then s at the curve's width, or with `der` an ECDSA-Sig-Value. */
  | { readonly type: "ecdsa"; readonly hash: HashName; readonly der?: boolean }
  | { readonly type: "eddsa" }
  | { readonly type: "rsa-pkcs1"; readonly hash: HashName }
  /** MGF1 uses the same hash. The salt is as long as the hash unless stated. */
  | { readonly type: "rsa-pss"; readonly hash: HashName; readonly saltLength?: number };

/** By the names that JOSE and COSE share. */
export const SCHEMES = {
  ES256: { type: "ecdsa", hash: "sha256" },
  ES384: { type: "ecdsa", hash: "sha384" },
  ES512: { type: "ecdsa", hash: "sha512" },
  EdDSA: { type: "eddsa" },
  RS256: { type: "rsa-pkcs1", hash: "sha256" },
  RS384: { type: "rsa-pkcs1", hash: "sha384" },
  RS512: { type: "rsa-pkcs1", hash: "sha512" },
  PS256: { type: "rsa-pss", hash: "sha256" },
  PS384: { type: "rsa-pss", hash: "sha384" },
  PS512: { type: "rsa-pss", hash: "sha512" },
} as const;

export type SchemeName = keyof typeof SCHEMES;

/** The scheme that goes with the key's type and size. */
export function usualScheme(key: Key): SchemeName {
  if (key.type === "ec") return key.x.length <= 32 ? "ES256" : key.x.length <= 48 ? "ES384" : "ES512";
  return key.type === "rsa" ? "RS256" : "EdDSA";
}

/** Whether the key is of the type that the scheme needs. ECDSA takes any curve with any hash. */
export function fitsScheme(key: Key, scheme: SignatureScheme): boolean {
  if (scheme.type === "eddsa") return key.type === "okp" && key.curve !== "X25519";
  return key.type === (scheme.type === "ecdsa" ? "ec" : "rsa");
}

/** Deterministic, except for PSS. Throws an `InputError` for a key that cannot make such a signature. */
export function sign(key: Key, scheme: SignatureScheme, data: Uint8Array): Uint8Array {
  if (key.type === "symmetric" || !fitsScheme(key, scheme)) {
    throw new InputError(`A ${describeKey(key)} key cannot make an ${scheme.type.toUpperCase()} signature.`);
  }
  if (!isPrivate(key)) throw new InputError("Signing needs a private key, and this is a public one.");
  if (scheme.type === "ecdsa") {
    const signature = signDigest(key as EcKey, hash(scheme.hash, data));
    return scheme.der ? ecdsaToDer(signature) : signature;
  }
  if (key.type === "okp" && key.curve === "Ed448") return noble("curves/ed448").ed448.sign(data, key.d!);
  const native = key.type === "rsa" && scheme.type === "rsa-pkcs1" &&
    nativeRsa(key, scheme.hash)?.sign(hash(scheme.hash, data));
  return native || plain(
    node.sign("hash" in scheme ? scheme.hash : null, data, { key: nodePrivateKey(key), ...padding(scheme) }),
  );
}

/** False for a wrong or malformed signature, and for a key that does not fit the scheme. */
export function verify(key: Key, scheme: SignatureScheme, data: Uint8Array, signature: Uint8Array): boolean {
  if (key.type === "symmetric" || !fitsScheme(key, scheme)) return false;
  if (key.type === "ec" && scheme.type === "ecdsa") {
    const fixed = scheme.der ? ecdsaFromDer(signature, key.curve) : signature;
    return fixed?.length === 2 * key.x.length && verifyEcdsa(key, scheme.hash, data, fixed);
  }
  if (key.type === "rsa" && signature.length !== key.n.length) return false;
  if (key.type === "rsa" && scheme.type === "rsa-pkcs1") {
    const native = nativeRsa(key, scheme.hash);
    if (native) return native.verify(hash(scheme.hash, data), signature);
  }
  if (key.type === "okp" && key.curve === "Ed448") {
    const { ed448 } = noble("curves/ed448");
    return unlessRefused(() => ed448.verify(signature, data, key.x)) ?? false;
  }
  const name = "hash" in scheme ? scheme.hash : null;
  return unlessRefused(() => node.verify(name, data, { key: nodePublicKey(key), ...padding(scheme) }, signature)) ??
    false;
}

/** ECDSA over a digest that the caller made, as r then s. The nonce comes from the key and the digest (RFC 6979). */
export function signDigest(key: EcKey, digest: Uint8Array): Uint8Array {
  if (!key.d) throw new InputError("Signing needs a private key, and this is a public one.");
  const native = nativeCurve(key.curve);
  // Brainpool orders refuse up to half of the candidates. Should all of these fail, the portable code says why.
  for (const nonce of native ? nonces(key, native.order, digest).take(64) : []) {
    const signature = native!.sign(key, digest, nonce);
    if (signature) return signature;
  }
  return EC_CURVES[key.curve].arithmetic().sign(digest, key.d, { prehash: false, lowS: false });
}

export function verifyDigest(key: EcKey, digest: Uint8Array, signature: Uint8Array): boolean {
  const native = nativeCurve(key.curve);
  if (native) return native.verify(key, digest, signature);
  const curve = EC_CURVES[key.curve].arithmetic();
  return unlessRefused(() => curve.verify(signature, digest, pointOf(key), { prehash: false, lowS: false })) ?? false;
}

export function ecdsaToDer(signature: Uint8Array): Uint8Array {
  const half = signature.length / 2;
  return der.sequence(der.integer(signature.subarray(0, half)), der.integer(signature.subarray(half)));
}

/** Undefined unless the bytes are strict DER with two numbers that fit the curve. */
export function ecdsaFromDer(signature: Uint8Array, curve: EcCurve): Uint8Array | undefined {
  const numbers = ifWellFormed(() => Der.read(signature).children().map((number) => number.unsigned()));
  if (numbers?.length !== 2) return undefined;
  const [r, s] = numbers.map((number) => toWidth(number, EC_CURVES[curve].size));
  return r && s && concat(r, s);
}

function verifyEcdsa(key: EcKey, name: HashName, data: Uint8Array, signature: Uint8Array): boolean {
  // Deno's node:crypto is faster than noble, but it knows few curves and refuses a hash much shorter than the curve.
  const inNode = (key.curve === "P-256" || key.curve === "P-384") && /^sha(256|384|512)$/.test(name);
  if (!inNode || nativeCurve(key.curve)) return verifyDigest(key, hash(name, data), signature);
  return unlessRefused(() =>
    node.verify(name, data, { key: nodePublicKey(key), dsaEncoding: "ieee-p1363" }, signature)
  ) ??
    false;
}

function padding(scheme: SignatureScheme): { padding?: number; saltLength?: number } {
  if (scheme.type !== "rsa-pss") return {};
  return { padding: node.constants.RSA_PKCS1_PSS_PADDING, saltLength: scheme.saltLength ?? HASH_LENGTHS[scheme.hash] };
}
