/** OCSP responses (RFC 6960), as a certificate's holder staples them. */
import { equal } from "../bytes.ts";
import { hash } from "../crypto/hash.ts";
import type { AsymmetricKey } from "../crypto/key.ts";
import { subjectPublicKey } from "../crypto/key_der.ts";
import type { SignatureScheme } from "../crypto/signature.ts";
import { type Certificate, readCertificate } from "./certificate.ts";
import { Der, ifWellFormed } from "./der.ts";
import * as der from "./der_writer.ts";
import { type Issuer, keyIdOf } from "./issue.ts";
import { isSignedBy, readSigned, type Signed, writeSigned } from "./signed.ts";

const BASIC_RESPONSE = "1.3.6.1.5.5.7.48.1.1";
const OCSP_SIGNING = "1.3.6.1.5.5.7.3.9";
const SHA1 = "1.3.14.3.2.26";
const HASHES: Readonly<Record<string, "sha1" | "sha256" | "sha384" | "sha512">> = {
  [SHA1]: "sha1",
  "2.16.840.1.101.3.4.2.1": "sha256",
  "2.16.840.1.101.3.4.2.2": "sha384",
  "2.16.840.1.101.3.4.2.3": "sha512",
};
const [ENUMERATED, GOOD, REVOKED] = [0x0a, 0x80, 0xa1];
const HOUR = 3_600_000;

/** How long a response that names no next update is believed, in milliseconds. */
export const OCSP_DEFAULT_LIFE: number = 7 * 24 * HOUR;
/** How far ahead of the reader's clock a response may be dated. */
const CLOCK_SKEW = HOUR / 12;
const MAX_RESPONDER_CERTIFICATES = 8;

export interface OcspOptions {
  /** Milliseconds since 1970. */
  thisUpdate: number;
  nextUpdate: number;
  revoked?: boolean;
  signWith?: AsymmetricKey;
  scheme?: SignatureScheme;
}

/** The DER of an OCSPResponse that the issuer itself signs. */
export function issueOcsp(issuer: Issuer, { serial }: { serial: bigint }, options: OcspOptions): Uint8Array {
  const [from, until] = [options.thisUpdate, options.nextUpdate].map(der.generalizedTime);
  const keyId = der.octets(keyIdOf(issuer.key));
  const nameHash = der.octets(hash("sha1", issuer.certificate.subject.bytes));
  const id = der.sequence(der.sequence(der.oid(SHA1), der.NULL), nameHash, keyId, der.integer(serial));
  const status = options.revoked ? der.element(REVOKED, from) : der.element(GOOD);
  const single = der.sequence(id, status, from, der.explicit(0, until));
  const basic = writeSigned(
    der.sequence(der.explicit(2, keyId), from, der.sequence(single)),
    options.signWith ?? issuer.key,
    options.scheme,
  );
  return der.sequence(
    der.integer(0, ENUMERATED),
    der.explicit(0, der.sequence(der.oid(BASIC_RESPONSE), der.octets(basic))),
  );
}

interface SingleResponse {
  hashOid: string;
  nameHash: Uint8Array;
  keyHash: Uint8Array;
  serial: bigint;
  status: "good" | "revoked" | "unknown";
  thisUpdate: number;
  nextUpdate: number;
}

export interface OcspResponse {
  signed: Signed;
  responders: Certificate[];
  responses: SingleResponse[];
}

/** Undefined unless the bytes are a successful response of the basic type. */
export function parseOcsp(bytes: Uint8Array): OcspResponse | undefined {
  return ifWellFormed(() => {
    const outer = Der.read(bytes).fields();
    if (outer.next().integer(ENUMERATED) !== 0n) return undefined;
    const typed = outer.next().inner().fields();
    if (typed.next().oid() !== BASIC_RESPONSE) return undefined;
    const basic = Der.read(typed.next().octets()).fields();
    const signed = readSigned(Der.read(der.sequence(basic.next().bytes, basic.next().bytes, basic.next().bytes)));
    const certificates = basic.optional(0xa0)?.inner().children().slice(0, MAX_RESPONDER_CERTIFICATES) ?? [];
    const data = signed.tbs.fields();
    const [_version, _responder, _producedAt, list] = [data.optional(0xa0), data.next(), data.next(), data.next()];
    const responders = certificates.map(({ bytes }) => readCertificate(bytes));
    return { signed, responders, responses: list.children().map(readSingle) };
  });
}

function readSingle(element: Der): SingleResponse {
  const fields = element.fields();
  const [id, { tag }, thisUpdate] = [fields.next().fields(), fields.next(), fields.next().time()];
  return {
    hashOid: id.next().fields().next().oid(),
    nameHash: id.next().octets(),
    keyHash: id.next().octets(),
    serial: id.next().integer(),
    status: tag === GOOD ? "good" : tag === REVOKED ? "revoked" : "unknown",
    thisUpdate,
    nextUpdate: fields.optional(0xa0)?.inner().time() ?? thisUpdate + OCSP_DEFAULT_LIFE,
  };
}

export interface OcspStatus {
  /** Missing: no response speaks of the certificate. Forged: none of those that do is from its issuer. */
  status: "good" | "revoked" | "unknown" | "missing" | "forged" | "stale";
  /** When a good status runs out. */
  until?: number;
}

/** What the responses say of a certificate. Without a time, their age is not judged. */
export function ocspStatus(
  responses: readonly OcspResponse[],
  certificate: Certificate,
  issuer: Certificate,
  time?: number,
): OcspStatus {
  const about = responses.flatMap((response) =>
    response.responses.filter((single) => isAbout(single, certificate, issuer)).map((single) => ({ response, single }))
  );
  const authentic = about.filter(({ response }) => isFrom(response, issuer, time)).map(({ single }) => single);
  if (authentic.length === 0) return { status: about.length > 0 ? "forged" : "missing" };
  if (authentic.some(({ status }) => status === "revoked")) return { status: "revoked" };
  const current = authentic.find(({ thisUpdate, nextUpdate }) =>
    time === undefined || (thisUpdate - CLOCK_SKEW <= time && time <= nextUpdate)
  );
  return current ? { status: current.status, until: current.nextUpdate } : { status: "stale" };
}

function isAbout(single: SingleResponse, { serial }: Certificate, { subject, key }: Certificate): boolean {
  const name = HASHES[single.hashOid];
  return single.serial === serial && !!name && !!key && equal(single.nameHash, hash(name, subject.bytes)) &&
    equal(single.keyHash, hash(name, subjectPublicKey(key)));
}

/** The issuer signs, or a responder that it has certified for the purpose (RFC 6960 4.2.2.2). */
function isFrom({ signed, responders }: OcspResponse, issuer: Certificate, time?: number): boolean {
  return isSignedBy(signed, issuer.key) ||
    responders.some((responder) =>
      responder.extendedKeyUsage?.includes(OCSP_SIGNING) && isSignedBy(responder, issuer.key) &&
      (time === undefined || (responder.notBefore <= time && time <= responder.notAfter)) &&
      isSignedBy(signed, responder.key)
    );
}
