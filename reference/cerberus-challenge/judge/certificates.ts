/** Certificates, chains and requests for them (4, 6.10). */
import { Rules } from "../../common/rules.ts";
import * as x509 from "../../common/x509/mod.ts";
import { MAX_MESSAGE } from "../header.ts";
import type { CerberusId } from "../requirements.ts";
import type { Checker, Trust } from "./memory.ts";

const MAX_TEXT_BYTES = 64;
const { utf8String, printableString, ia5String } = x509.Tag;
const PERMITTED_STRINGS: readonly number[] = [utf8String, printableString, ia5String];
/** Numeric, Teletex, Videotex, Graphic, Visible, General, Universal and BMP strings. */
const OTHER_STRINGS: readonly number[] = [0x12, 0x14, 0x15, 0x19, 0x1a, 0x1b, 0x1c, 0x1e];
/** The arcs of X.509, of PKIX and of DICE. */
const STANDARD_EXTENSION = /^(2\.5\.29|1\.3\.6\.1\.5\.5\.7\.1|2\.23\.133\.5\.4)\./;
const MAX_DEPTH = 16;

/** The rules of RFC 5280 that Cerberus states for itself. */
const RESTATED: Partial<Record<x509.X509Id, CerberusId>> = {
  "x509/4.1/der": "cerberus-challenge/4.1/der",
  "x509/4.1.2.1/version": "cerberus-challenge/4.1/version",
};

/** Reports what the common X.509 code finds under this specification's ids. */
function byRfc5280<T>(rules: Checker, judge: (rules: x509.X509Rules) => T): T {
  const found = new Rules(x509.x509Requirements);
  const result = judge(found);
  const ours = (id: string): CerberusId => RESTATED[id as x509.X509Id] ?? "cerberus-challenge/4.1/rfc5280";
  for (const id of found.checked) rules.broken(ours(id), false);
  for (const { requirement, message } of found.findings) {
    if (requirement !== "x509/4.1.2.2/serial") rules.broken(ours(requirement), true, message);
  }
  return result;
}

function stringsIn(element: x509.Der, depth: number = 0): x509.Der[] {
  if (PERMITTED_STRINGS.includes(element.tag) || OTHER_STRINGS.includes(element.tag)) return [element];
  const members = element.constructed && depth < MAX_DEPTH
    ? x509.ifWellFormed(() => element.children(element.tag))
    : [];
  return (members ?? []).flatMap((member) => stringsIn(member, depth + 1));
}

function judgeAlgorithm({ algorithm }: x509.Signed, rules: Checker): void {
  rules.broken("cerberus-challenge/4.1/ecdsa-parameters", algorithm.scheme?.type === "ecdsa" && !!algorithm.parameters);
}

/** Undefined where the bytes are no certificate. */
export function judgeCertificate(bytes: Uint8Array, rules: Checker): x509.Certificate | undefined {
  const certificate = byRfc5280(rules, (found) => x509.judgeCertificate(bytes, found));
  if (!certificate) return undefined;
  const { version, serial, extensions, subject, subjectKeyId, authorityKeyId } = certificate;
  const check = (id: CerberusId, broken: boolean, says: string): boolean =>
    rules.broken(id, broken, `The certificate of "${subject.text}" ${says}.`);
  check("cerberus-challenge/4.1/version", version !== 3, `is of version ${version}`);
  // RFC 5280 lets a self-signed certificate leave the authority's identifier out.
  const identified = subjectKeyId && (authorityKeyId || x509.isSelfIssued(certificate));
  check("cerberus-challenge/4.1/key-identifiers", !identified, "lacks a key identifier");
  const custom = extensions.find(({ oid, critical }) => critical && !STANDARD_EXTENSION.test(oid));
  check("cerberus-challenge/4.1/custom-extensions", !!custom, `has the critical extension ${custom?.oid}`);
  check("cerberus-challenge/4.1.4/positive-serial", serial <= 0n, `has the serial number ${serial}`);
  judgeAlgorithm(certificate, rules);
  const values = extensions.flatMap(({ value }) => x509.ifWellFormed(() => x509.Der.read(value)) ?? []);
  const strings = [certificate.tbs, ...values].flatMap((element) => stringsIn(element));
  const odd = strings.find(({ tag }) => OTHER_STRINGS.includes(tag));
  check("cerberus-challenge/4.1.1/string-type", !!odd, `has a string with the ASN.1 tag ${odd?.tag}`);
  const long = strings.find(({ content }) => content.length > MAX_TEXT_BYTES);
  check("cerberus-challenge/4.1.1/string-length", !!long, `has a string of ${long?.content.length} bytes`);
  return certificate;
}

/** The chain is root first, and each certificate has been judged alone. */
export function judgeChain(chain: readonly x509.Certificate[], rules: Checker, trust: Trust): void {
  const size = chain.reduce((sum, { bytes }) => sum + bytes.length, 0);
  rules.broken("cerberus-challenge/4.2/chain-size", size > MAX_MESSAGE, `The chain has ${size} bytes.`);
  const repeats = (texts: string[]): boolean => new Set(texts).size < texts.length;
  rules.broken("cerberus-challenge/4.1.2/distinct-names", repeats(chain.map(({ subject }) => subject.text)));
  rules.broken(
    "cerberus-challenge/4.1.4/unique-serial",
    repeats(chain.map((one) => `${one.serial} ${one.issuer.text}`)),
  );
  const understood = chain.flatMap(({ extensions }) => extensions.map(({ oid }) => oid));
  // The links are judged apart from trust, which would cut the path at its anchor.
  byRfc5280(rules, (found) => x509.validatePath(chain.toReversed(), found, { time: trust.time, understood }));
  if (!trust.anchors) return;
  const found = new Rules(x509.x509Requirements);
  x509.validatePath(chain.toReversed(), found, { ...trust, understood });
  const untrusted = found.findings.find(({ requirement }) => requirement === "x509/6.1/anchor");
  rules.broken("cerberus-challenge/5.1/trusted-ca", !!untrusted, untrusted?.message);
}

export function judgeCsr(bytes: Uint8Array, rules: Checker): x509.Csr | undefined {
  const csr = x509.ifWellFormed(() => x509.readCsr(bytes));
  // Table 19 calls it a certificate, so a self-signed one will do.
  const signed = csr ?? x509.parseCertificate(bytes);
  const flaw = !signed ? "is not PKCS#10" : !x509.isSignedBy(signed, signed.key) ? "has a wrong signature" : undefined;
  rules.broken("cerberus-challenge/6.10/csr", !!flaw, `The certification request ${flaw}.`);
  if (signed) judgeAlgorithm(signed, rules);
  return signed;
}
