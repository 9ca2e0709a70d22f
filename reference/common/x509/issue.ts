/** Writes certificates, requests and revocation lists, right or deliberately wrong. */
import { toBigInt } from "../bytes.ts";
import { hash, sha256 } from "../crypto/hash.ts";
import type { AsymmetricKey } from "../crypto/key.ts";
import { subjectPublicKey, toSpki } from "../crypto/key_der.ts";
import type { SignatureScheme } from "../crypto/signature.ts";
import { type Certificate, EXTENSION_REQUEST_OID } from "./certificate.ts";
import * as der from "./der_writer.ts";
import { type Extension, extension, EXTENSION_OIDS, type KeyUsage, writeExtensions } from "./extensions.ts";
import { type NameInput, writeName } from "./name.ts";
import { writeAlgorithm, writeSigned } from "./signed.ts";

/** The default validity holds at any simulated or real time. Its end is RFC 5280's "no expiry". */
export const NOT_BEFORE: number = Date.UTC(2020, 0, 1);
export const NO_EXPIRY: number = Date.UTC(9999, 11, 31, 23, 59, 59);

/** A private key, and the certificate by which others know it. */
export interface Issuer {
  key: AsymmetricKey;
  certificate: Certificate;
}

export interface CertificateOptions {
  subject: NameInput;
  /** True for a CA. A number is a CA's path length. */
  ca?: boolean | number;
  /** By default keyCertSign and cRLSign for a CA, and otherwise digitalSignature. */
  keyUsage?: readonly KeyUsage[];
  /** By default from the subject and the key, so that issuing needs no randomness. */
  serial?: bigint;
  notBefore?: number;
  notAfter?: number;
  /** Added to basic constraints, key usage and both key identifiers, or in place of one of those. */
  extensions?: readonly Extension[];
  /** Object identifiers of default extensions to leave out. */
  omit?: readonly string[];
  scheme?: SignatureScheme;

  // The rest make a certificate that is wrong or unusual.
  /** Version 1 has no extensions unless `extensions` gives some. */
  version?: number;
  issuerName?: NameInput;
  signWith?: AsymmetricKey;
  /** The AlgorithmIdentifier in both places, or in the signed part alone. */
  algorithm?: Uint8Array;
  innerAlgorithm?: Uint8Array;
  spki?: Uint8Array;
}

/** Method 1 of RFC 5280 4.2.1.2. */
export function keyIdOf(key: AsymmetricKey): Uint8Array {
  return hash("sha1", subjectPublicKey(key));
}

/** The DER of a certificate for `key`. Without an issuer it is self-signed, and `key` must be private. */
export function issueCertificate(key: AsymmetricKey, options: CertificateOptions, issuer?: Issuer): Uint8Array {
  const { version = 3, notBefore = NOT_BEFORE, notAfter = NO_EXPIRY, scheme, spki = toSpki(key) } = options;
  const signer = options.signWith ?? issuer?.key ?? key;
  const algorithm = options.algorithm ?? writeAlgorithm(signer, scheme);
  const subject = writeName(options.subject);
  const given = options.extensions ?? [];
  const replaced = [...options.omit ?? [], ...given.map(({ oid }) => oid)];
  const defaults = version === 3 ? defaultExtensions(key, options, issuer) : [];
  const extensions = [...defaults.filter(({ oid }) => !replaced.includes(oid)), ...given];
  const tbs = der.sequence(
    version !== 1 && der.explicit(0, der.integer(version - 1)),
    der.integer(options.serial ?? (toBigInt(sha256(subject, spki).subarray(0, 8)) >> 2n) | 1n << 62n),
    options.innerAlgorithm ?? algorithm,
    writeName(options.issuerName ?? issuer?.certificate.subject.bytes ?? subject),
    der.sequence(der.time(notBefore), der.time(notAfter)),
    subject,
    spki,
    extensions.length > 0 && der.explicit(3, writeExtensions(extensions)),
  );
  return writeSigned(tbs, signer, scheme, algorithm);
}

function defaultExtensions(key: AsymmetricKey, options: CertificateOptions, issuer?: Issuer): Extension[] {
  const ca = options.ca !== undefined && options.ca !== false;
  return [
    extension.basicConstraints(ca, typeof options.ca === "number" ? options.ca : undefined),
    extension.keyUsage(...options.keyUsage ?? (ca ? ["keyCertSign", "cRLSign"] : ["digitalSignature"])),
    extension.subjectKeyId(keyIdOf(key)),
    extension.authorityKeyId(issuer?.certificate.subjectKeyId ?? keyIdOf(issuer?.key ?? key)),
  ];
}

/** The DER of a PKCS#10 request. */
export function issueCsr(
  key: AsymmetricKey,
  { subject, extensions = [], scheme, signWith = key }: Pick<
    CertificateOptions,
    "subject" | "extensions" | "scheme" | "signWith"
  >,
): Uint8Array {
  const request = extensions.length > 0 &&
    der.sequence(der.oid(EXTENSION_REQUEST_OID), der.set(writeExtensions(extensions)));
  const tbs = der.sequence(der.integer(0), writeName(subject), toSpki(key), der.explicit(0, request));
  return writeSigned(tbs, signWith, scheme);
}

export interface CrlOptions {
  thisUpdate?: number;
  nextUpdate?: number;
  number?: number;
  extensions?: readonly Extension[];
  signWith?: AsymmetricKey;
}

/** The DER of a list that revokes the certificates, as of `thisUpdate`. */
export function issueCrl(issuer: Issuer, revoked: readonly { serial: bigint }[], options: CrlOptions = {}): Uint8Array {
  const { thisUpdate = NOT_BEFORE, nextUpdate = NO_EXPIRY, signWith = issuer.key } = options;
  const extensions = [
    extension.authorityKeyId(issuer.certificate.subjectKeyId ?? keyIdOf(issuer.key)),
    { oid: EXTENSION_OIDS.crlNumber, value: der.integer(options.number ?? 1) },
    ...options.extensions ?? [],
  ];
  const entries = revoked.map(({ serial }) => der.sequence(der.integer(serial), der.time(thisUpdate)));
  const tbs = der.sequence(
    der.integer(1),
    writeAlgorithm(signWith),
    issuer.certificate.subject.bytes,
    der.time(thisUpdate),
    der.time(nextUpdate),
    entries.length > 0 && der.sequence(...entries),
    der.explicit(0, writeExtensions(extensions)),
  );
  return writeSigned(tbs, signWith);
}
