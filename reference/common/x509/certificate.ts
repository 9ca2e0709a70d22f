/** Reads certificates, certification requests (PKCS#10) and revocation lists. */
import { equal, fromUtf8 } from "../bytes.ts";
import type { AsymmetricKey } from "../crypto/key.ts";
import { readSpki } from "../crypto/key_der.ts";
import { parsePem } from "../crypto/pem.ts";
import { InputError } from "../errors.ts";
import { attempt, Der, DerError, ifWellFormed, type Lenience, Tag } from "./der.ts";
import { type Extension, readExtensions, readStandard, type StandardExtensions } from "./extensions.ts";
import { type Name, readName } from "./name.ts";
import type { X509Rules } from "./requirements.ts";
import { type Algorithm, readAlgorithm, readSigned, type Signed } from "./signed.ts";

export const EXTENSION_REQUEST_OID = "1.2.840.113549.1.9.14";

interface Subject extends StandardExtensions {
  subject: Name;
  spki: Uint8Array;
  /** Absent where the key is of a kind that Assay does not know, or is no valid key. */
  key?: AsymmetricKey;
  /** In order, with any repeats. */
  extensions: Extension[];
}

export interface Certificate extends Signed, Subject {
  /** 1, 2 or 3. */
  version: number;
  serial: bigint;
  innerAlgorithm: Algorithm;
  issuer: Name;
  /** Milliseconds since 1970. Both ends are included. */
  notBefore: number;
  notAfter: number;
}

export interface Csr extends Signed, Subject {}

export interface Crl extends Signed {
  issuer: Name;
  thisUpdate: number;
  nextUpdate?: number;
  revoked: { serial: bigint; time: number; extensions: Extension[] }[];
  extensions: Extension[];
}

/** Where a certificate lies in the artefact that holds it, for findings. */
export interface Place {
  path?: string;
  offset?: number;
}

/** Real certificates take small liberties with DER, and their signatures cover the bytes as they are. */
const TOLERATE: Lenience = () => {};

/** Throws a `DerError`. Offsets in the result count from `offset`. */
export function readCertificate(bytes: Uint8Array, lenience: Lenience = TOLERATE, offset: number = 0): Certificate {
  const signed = readSigned(Der.read(bytes, lenience, offset));
  const fields = signed.tbs.fields();
  const version = Number(fields.optional(0xa0)?.inner().integer() ?? 0) + 1;
  const [serial, innerAlgorithm] = [fields.next().integer(), readAlgorithm(fields.next())];
  const [issuer, validity] = [readName(fields.next()), fields.next().fields()];
  const [notBefore, notAfter] = [validity.next().time(), validity.next().time()];
  validity.end();
  const [subject, spki] = [fields.next(), fields.next()];
  fields.optional(0x81);
  fields.optional(0x82);
  const rest = subjectOf(subject, spki, fields.optional(0xa3)?.inner(), lenience);
  fields.end();
  return { ...signed, version, serial, innerAlgorithm, issuer, notBefore, notAfter, ...rest };
}

/** Throws a `DerError`. `isSignedBy(csr, csr.key)` checks the proof of possession. */
export function readCsr(bytes: Uint8Array, lenience: Lenience = TOLERATE): Csr {
  const signed = readSigned(Der.read(bytes, lenience));
  const fields = signed.tbs.fields();
  if (fields.next().integer() !== 0n) throw signed.tbs.error("The request's version is not 0.");
  const [subject, spki] = [fields.next(), fields.next()];
  const attributes = fields.optional(0xa0)?.children(0xa0) ?? [];
  fields.end();
  const request = attributes.find((attribute) => attribute.fields().next().oid() === EXTENSION_REQUEST_OID);
  return { ...signed, ...subjectOf(subject, spki, request?.children().at(1)?.children(Tag.set).at(0), lenience) };
}

/** Throws a `DerError`. */
export function readCrl(bytes: Uint8Array, lenience: Lenience = TOLERATE): Crl {
  const signed = readSigned(Der.read(bytes, lenience));
  const fields = signed.tbs.fields();
  fields.optional(Tag.integer);
  readAlgorithm(fields.next());
  const [issuer, thisUpdate] = [readName(fields.next()), fields.next().time()];
  const nextUpdate = fields.optional(Tag.utcTime, Tag.generalizedTime)?.time();
  const revoked = (fields.optional(Tag.sequence)?.children() ?? []).map((element) => {
    const entry = element.fields();
    return { serial: entry.next().integer(), time: entry.next().time(), extensions: readExtensions(entry.optional()) };
  });
  const extensions = readExtensions(fields.optional(0xa0)?.inner());
  fields.end();
  return { ...signed, issuer, thisUpdate, nextUpdate, revoked, extensions };
}

/** Undefined where the bytes are no certificate. */
export function parseCertificate(bytes: Uint8Array): Certificate | undefined {
  return ifWellFormed(() => readCertificate(bytes));
}

/**
 * Reads a certificate that a device sent, with a finding for each rule that it breaks on its own. `repeatable` names
 * extensions that a profile lets stand more than once.
 */
export function judgeCertificate(
  bytes: Uint8Array,
  rules: X509Rules,
  { path, offset = 0, repeatable = [] }: Place & { repeatable?: readonly string[] } = {},
): Certificate | undefined {
  const lenience: Lenience = (message, offset) => void rules.broken("x509/4.1/der", true, { message, path, offset });
  const read = attempt(() => readCertificate(bytes, lenience, offset));
  const malformed = read instanceof DerError;
  rules.broken("x509/4.1/structure", malformed, malformed ? { message: read.message, path, offset: read.offset } : "");
  if (malformed) return undefined;
  const { version, serial, extensions } = read;
  const at = { path, offset };
  rules.broken("x509/4.1/der", false);
  rules.broken("x509/4.1.1.2/same-algorithm", !equal(read.algorithm.bytes, read.innerAlgorithm.bytes), at);
  rules.broken("x509/4.1.2.1/version", version !== 3 && (extensions.length > 0 || version < 1 || version > 3), at);
  rules.broken("x509/4.1.2.2/serial", serial <= 0n || serial >= 1n << 160n, at);
  const oids = extensions.map(({ oid }) => oid).filter((oid) => !repeatable.includes(oid));
  rules.broken("x509/4.2/unique-extensions", new Set(oids).size < oids.length, at);
  return read;
}

/** Every certificate in a user's PEM or DER file, and at least one. Throws an `InputError`. */
export function parseCertificates(file: Uint8Array): Certificate[] {
  return parseFile(file, "certificate", /CERTIFICATE$/, readCertificate);
}

/** Every revocation list in a user's PEM or DER file, and at least one. Throws an `InputError`. */
export function parseCrls(file: Uint8Array): Crl[] {
  return parseFile(file, "revocation list", /CRL$/, readCrl);
}

function parseFile<T>(file: Uint8Array, noun: string, label: RegExp, read: (bytes: Uint8Array) => T): T[] {
  const encoding = file[0] === 0xff ? "utf-16le" : file[0] === 0xfe ? "utf-16be" : "latin1";
  const text = fromUtf8(file) ?? new TextDecoder(encoding).decode(file);
  const found = attempt(() => {
    const isDer = file[0] === Tag.sequence && !text.includes("-----BEGIN ");
    const blocks = isDer ? Der.all(file, TOLERATE) : parsePem(text).filter((block) => label.test(block.label));
    return blocks.map(({ bytes }) => read(bytes));
  });
  if (found instanceof DerError) throw new InputError(`A ${noun} in the file is damaged: ${found.message}`);
  if (found.length === 0) throw new InputError(`The file holds no ${noun} in PEM or DER.`);
  return found;
}

function subjectOf(name: Der, spki: Der, list: Der | undefined, lenience: Lenience): Subject {
  const extensions = readExtensions(list);
  const key = ifWellFormed(() => readSpki(spki));
  const standard = readStandard(extensions, lenience);
  return { subject: readName(name), spki: spki.expect(Tag.sequence).bytes, key, extensions, ...standard };
}
