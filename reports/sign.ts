import { hex } from "../reference/common/bytes.ts";
import {
  type AsymmetricKey,
  describeKey,
  ecdsaFromDer,
  ecdsaToDer,
  isPrivate,
  type Key,
  sameKey,
  SCHEMES,
  sha256,
  sign,
  type SignatureScheme,
  toPem,
  toSpki,
  usualScheme,
  verify,
} from "../reference/common/crypto/mod.ts";
import { InputError } from "../reference/common/errors.ts";
import type { Certificate } from "../reference/common/x509/certificate.ts";
import { buildPath } from "../reference/common/x509/path.ts";
import { type Envelope, signedBytes } from "./envelope.ts";

/** A key that signs reports, here or elsewhere. */
export interface Signer {
  /** Its public part is enough. */
  key: AsymmetricKey;
  /** Leaf first. */
  chain?: readonly Certificate[];
  /** An ECDSA signature may be DER, or r then s. */
  sign(data: Uint8Array): Uint8Array | Promise<Uint8Array>;
}

export function keyId(key: AsymmetricKey): string {
  return hex(sha256(toSpki(key)));
}

/** Undefined for a key that cannot sign reports. ECDSA's hash goes with the size of the curve. */
export function schemeFor(key: Key): SignatureScheme | undefined {
  if (key.type === "ec") return { ...SCHEMES[usualScheme(key) as "ES256"], der: true };
  return key.type === "okp" && key.curve === "Ed25519" ? SCHEMES.EdDSA : undefined;
}

/** Throws an `InputError` unless the key is of a kind that signs reports. */
export function checkSigningKey(key: Key): asserts key is AsymmetricKey {
  if (!schemeFor(key)) {
    throw new InputError(`Reports are signed with Ed25519 or ECDSA, and this key is ${describeKey(key)}.`);
  }
}

/** The certificates, in any order, as a chain up from that of `key`. */
export function chainFor(key: Key, certificates: readonly Certificate[]): Certificate[] {
  const leaf = certificates.find((certificate) => certificate.key && sameKey(key, certificate.key));
  if (!leaf) throw new InputError("None of the certificates is for the signing key.");
  return buildPath(leaf, certificates);
}

export function keySigner(key: Key, certificates?: readonly Certificate[]): Signer {
  checkSigningKey(key);
  if (!isPrivate(key)) throw new InputError("Signing needs the private key (NAME.pem), and this is a public one.");
  return { key, chain: certificates && chainFor(key, certificates), sign: (data) => sign(key, schemeFor(key)!, data) };
}

/** Adds a signature, in place of any earlier one by the same key. */
export async function signEnvelope(envelope: Envelope, signer: Signer): Promise<Envelope> {
  const { key, chain } = signer;
  const data = signedBytes(envelope);
  const given = await signer.sign(data);
  const fixedWidth = key.type === "ec" && given.length === 2 * key.x.length && !ecdsaFromDer(given, key.curve);
  const signature = fixedWidth ? ecdsaToDer(given) : given;
  if (!verify(key, schemeFor(key)!, data, signature)) {
    throw new InputError("The signer's output is no signature by the key that was named; check the key and the hash.");
  }
  const keyid = keyId(key);
  const cert = chain?.map(({ bytes }) => toPem("CERTIFICATE", bytes)).join("");
  const others = envelope.signatures.filter((other) => other.keyid !== keyid);
  return { ...envelope, signatures: [...others, { keyid, sig: signature.toBase64(), ...(cert && { cert }) }] };
}
