/** The six validation types: making and checking their output. */
import { bigEndian, concat, equal } from "../common/bytes.ts";
import { crc32c } from "../common/crc.ts";
import { hmac, type Key, keyFromSpki, sign, type SignatureScheme, toSpki, verify } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import { parseCertificate } from "../common/x509/certificate.ts";
import { type Algorithm, ALGORITHMS, DEPENDENT, type Edition, TOP_LEVEL } from "./numbers.ts";
import { type Link, timestamp, writeLink } from "./messages.ts";
import { hashValue, isHashOf, tlv } from "./tlv.ts";
import { vmac128 } from "./vmac.ts";

export interface DependentData {
  keyId?: Uint8Array;
  publicKey?: Uint8Array;
  certificate?: Uint8Array;
  keyLink?: Link;
  signatureTime?: number;
}

export interface Validation extends DependentData {
  type: number;
  /** Absent where the edition has no such type. */
  algorithm?: Algorithm;
  /** The message and the ValidationAlgorithm TLV, as they were received. */
  covered: Uint8Array;
  output: Uint8Array;
}

/** The KeyId is the key's SHA-256 unless one is given. */
export interface Signer extends DependentData {
  algorithm: Algorithm;
  key?: Key;
  /** The text names no digest or encoding for ECDSA. SHA-256 and DER when absent. */
  ecdsa?: { hash: "sha256" | "sha384"; der: boolean };
  /** Nor does it say where VMAC's nonce comes from. */
  nonce?: Uint8Array;
  /** Further dependent TLVs, encoded. */
  more?: readonly Uint8Array[];
}

export function keyIdOf(key: Key): Uint8Array {
  return hashValue(key.type === "symmetric" ? key.k : toSpki(key));
}

export function isSignature(algorithm: Algorithm): boolean {
  return algorithm === "rsa-sha256" || algorithm === "secp256k1" || algorithm === "secp384r1";
}

export function fits(key: Key, algorithm: Algorithm): boolean {
  if (key.type === "ec") return algorithm === (key.curve === "P-384" ? "secp384r1" : key.curve);
  if (key.type !== "symmetric") return key.type === "rsa" && algorithm === "rsa-sha256";
  return algorithm === "hmac-sha256" || algorithm === "vmac-128" && [16, 24, 32].includes(key.k.length);
}

/** The ValidationAlgorithm and ValidationPayload TLVs of a message. */
export function writeValidation(message: Uint8Array, signer: Signer, edition: Edition): Uint8Array {
  const { algorithm, key, keyId = key && keyIdOf(key), publicKey, certificate, keyLink, signatureTime } = signer;
  const type = ALGORITHMS[edition][algorithm];
  if (type === undefined) throw new InputError(`The edition ${edition} has no ${algorithm}.`);
  const data = [
    keyId && tlv(DEPENDENT.keyId, keyId),
    publicKey && tlv(DEPENDENT.publicKey, publicKey),
    certificate && tlv(DEPENDENT.certificate, certificate),
    keyLink && tlv(DEPENDENT.keyLink, writeLink(keyLink)),
    signatureTime === undefined ? undefined : tlv(DEPENDENT.signatureTime, timestamp(signatureTime)),
    ...signer.more ?? [],
  ].filter((field) => field !== undefined);
  const head = tlv(TOP_LEVEL.validationAlgorithm, tlv(type, ...data));
  return concat(head, tlv(TOP_LEVEL.validationPayload, outputOf(concat(message, head), signer)));
}

function outputOf(covered: Uint8Array, { algorithm, key, nonce, ecdsa }: Signer): Uint8Array {
  if (algorithm === "crc32c") return bigEndian(crc32c(covered), 4);
  if (!key || !fits(key, algorithm)) throw new InputError(`${algorithm} needs a key of its own kind.`);
  if (key.type === "rsa") return sign(key, { type: "rsa-pkcs1", hash: "sha256" }, covered);
  if (key.type !== "symmetric") return sign(key, { type: "ecdsa", hash: "sha256", der: true, ...ecdsa }, covered);
  if (algorithm === "hmac-sha256") return hmac("sha256", key.k, covered);
  if (!nonce || nonce.length > 16 || nonce.length === 16 && nonce[0] > 0x7f) {
    throw new InputError("VMAC needs a nonce of at most 127 bits.");
  }
  return vmac128(key.k, nonce, covered);
}

/** The key that a packet brings with it. It shows that the packet is whole, and not who made it. */
export function carriedKey({ publicKey, certificate }: DependentData): Key | undefined {
  return publicKey ? keyFromSpki(publicKey) : certificate && parseCertificate(certificate)?.key;
}

/** Whether the KeyId can be seen to name another key than those carried. RFC 8609 lets it be a certificate's hash. */
export function namesOtherKey({ keyId, publicKey, certificate }: DependentData): boolean {
  const certified = certificate && parseCertificate(certificate);
  // A point may be compressed in the certificate, and hashed in either form.
  const forms = [publicKey, certified?.spki, certified?.key && toSpki(certified.key), certified && certificate]
    .filter((der) => der !== undefined);
  return !!keyId && forms.length > 0 && forms.every((der) => isHashOf(keyId, der) === false);
}

/** Whether a bare key and a certificate's differ. */
export function carriesTwoKeys({ publicKey, certificate }: DependentData): boolean {
  const certified = publicKey && certificate && parseCertificate(certificate)?.key;
  const bare = certified && keyFromSpki(publicKey);
  return bare !== undefined && !equal(toSpki(bare), toSpki(certified!));
}

/** Whether the output is right under any of the keys. An ECDSA signature may use any reasonable digest and encoding. */
export function validates(
  { algorithm, covered, output }: Validation,
  keys: readonly Key[],
  nonce?: Uint8Array,
): boolean {
  if (!algorithm || algorithm === "vmac-128" && !nonce) return false;
  if (algorithm === "crc32c") return equal(output, outputOf(covered, { algorithm }));
  const hashes = algorithm === "secp384r1" ? ["sha256", "sha384"] as const : ["sha256"] as const;
  const schemes: SignatureScheme[] = algorithm === "rsa-sha256"
    ? [{ type: "rsa-pkcs1", hash: "sha256" }]
    : hashes.flatMap((hash) => [true, false].map((der) => ({ type: "ecdsa", hash, der })));
  return keys.filter((key) => fits(key, algorithm)).some((key) =>
    key.type === "symmetric"
      ? equal(output, outputOf(covered, { algorithm, key, nonce }))
      : schemes.some((scheme) => verify(key, scheme, covered, output))
  );
}
