/** The envelope that certificates, requests, revocation lists and OCSP responses share. */
import type { HashName } from "../crypto/hash.ts";
import type { AsymmetricKey, Key } from "../crypto/key.ts";
import { RSA_PSS_OID } from "../crypto/key_der.ts";
import { SCHEMES, sign, type SignatureScheme, usualScheme, verify } from "../crypto/signature.ts";
import { HASH_LENGTHS } from "../crypto/hash.ts";
import { InputError } from "../errors.ts";
import type { Der } from "./der.ts";
import * as der from "./der_writer.ts";

/** For each hash: its own identifier, then those of ECDSA and of PKCS#1 with it. */
const HASH_OIDS: Partial<Record<HashName, [string, string, string]>> = {
  sha1: ["1.3.14.3.2.26", "1.2.840.10045.4.1", "1.2.840.113549.1.1.5"],
  sha224: ["2.16.840.1.101.3.4.2.4", "1.2.840.10045.4.3.1", "1.2.840.113549.1.1.14"],
  sha256: ["2.16.840.1.101.3.4.2.1", "1.2.840.10045.4.3.2", "1.2.840.113549.1.1.11"],
  sha384: ["2.16.840.1.101.3.4.2.2", "1.2.840.10045.4.3.3", "1.2.840.113549.1.1.12"],
  sha512: ["2.16.840.1.101.3.4.2.3", "1.2.840.10045.4.3.4", "1.2.840.113549.1.1.13"],
};
const [ED25519, ED448, MGF1] = ["1.3.101.112", "1.3.101.113", "1.2.840.113549.1.1.8"];

export interface Algorithm {
  bytes: Uint8Array;
  oid: string;
  parameters?: Der;
  /** Absent for an algorithm that Assay does not know. */
  scheme?: SignatureScheme;
}

export interface Signed {
  /** The whole, as received. */
  bytes: Uint8Array;
  /** The part that is signed. */
  tbs: Der;
  algorithm: Algorithm;
  signature: Uint8Array;
}

export function readSigned(element: Der): Signed {
  const fields = element.fields();
  const [tbs, algorithm, signature] = [fields.next(), readAlgorithm(fields.next()), fields.next().bits()];
  fields.end();
  return { bytes: element.bytes, tbs, algorithm, signature };
}

/** The key that each object was last found to be signed with. Endpoints meet the same chain in message after message. */
const signers = new WeakMap<Signed, Key>();

/** False too for an algorithm that Assay does not know. */
export function isSignedBy(signed: Signed, key: Key | undefined): boolean {
  const { tbs, algorithm, signature } = signed;
  if (!key || !algorithm.scheme) return false;
  if (signers.get(signed) !== key && !verify(key, algorithm.scheme, tbs.bytes, signature)) return false;
  signers.set(signed, key);
  return true;
}

export function readAlgorithm(element: Der): Algorithm {
  const fields = element.fields();
  const [oid, parameters] = [fields.next().oid(), fields.optional()];
  fields.end();
  return { bytes: element.bytes, oid, parameters, scheme: schemeOf(oid, parameters) };
}

export function describeAlgorithm({ scheme, oid }: Algorithm): string {
  return !scheme ? oid : scheme.type === "eddsa" ? "EdDSA" : `${scheme.type} with ${scheme.hash}`.toUpperCase();
}

/** The AlgorithmIdentifier of a signature that `key` makes. */
export function writeAlgorithm(key: AsymmetricKey, scheme: SignatureScheme = SCHEMES[usualScheme(key)]): Uint8Array {
  if (scheme.type === "eddsa") return der.sequence(der.oid("curve" in key && key.curve === "Ed448" ? ED448 : ED25519));
  const oids = HASH_OIDS[scheme.hash];
  if (!oids) throw new InputError(`Certificates cannot be signed with ${scheme.hash}.`);
  if (scheme.type === "ecdsa") return der.sequence(der.oid(oids[1]));
  if (scheme.type === "rsa-pkcs1") return der.sequence(der.oid(oids[2]), der.NULL);
  const hash = der.sequence(der.oid(oids[0]), der.NULL);
  const salt = der.integer(scheme.saltLength ?? HASH_LENGTHS[scheme.hash]);
  const mask = der.sequence(der.oid(MGF1), hash);
  return der.sequence(
    der.oid(RSA_PSS_OID),
    der.sequence(der.explicit(0, hash), der.explicit(1, mask), der.explicit(2, salt)),
  );
}

/** Signs `tbs` and wraps it. `algorithm` replaces the identifier that the scheme calls for. */
export function writeSigned(
  tbs: Uint8Array,
  key: AsymmetricKey,
  scheme: SignatureScheme = SCHEMES[usualScheme(key)],
  algorithm: Uint8Array = writeAlgorithm(key, scheme),
): Uint8Array {
  const signature = sign(key, scheme.type === "ecdsa" ? { ...scheme, der: true } : scheme, tbs);
  return der.sequence(tbs, algorithm, der.bits(signature));
}

function hashWith(oid: string, column: number): HashName | undefined {
  return (Object.keys(HASH_OIDS) as HashName[]).find((name) => HASH_OIDS[name]![column] === oid);
}

function schemeOf(oid: string, parameters?: Der): SignatureScheme | undefined {
  if (oid === ED25519 || oid === ED448) return SCHEMES.EdDSA;
  const [ecdsa, pkcs1] = [hashWith(oid, 1), hashWith(oid, 2)];
  if (ecdsa) return { type: "ecdsa", hash: ecdsa, der: true };
  if (pkcs1) return { type: "rsa-pkcs1", hash: pkcs1 };
  if (oid !== RSA_PSS_OID || !parameters) return undefined;
  const fields = parameters.fields();
  const hashOf = (identifier?: Der): HashName | undefined =>
    identifier ? hashWith(identifier.fields().next().oid(), 0) : "sha1";
  const hash = hashOf(fields.optional(0xa0)?.inner());
  const maskHash = hashOf(fields.optional(0xa1)?.inner().children().at(1));
  const saltLength = Number(fields.optional(0xa2)?.inner().integer() ?? 20);
  return hash && hash === maskHash && saltLength >= 0 ? { type: "rsa-pss", hash, saltLength } : undefined;
}
