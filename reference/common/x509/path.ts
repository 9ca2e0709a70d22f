/**
 * Path validation (RFC 5280 6). Policies are read but not matched, and name constraints are not processed, so a path
 * that depends on them is refused for a critical extension.
 */
import { equal } from "../bytes.ts";
import { type Key, sameKey } from "../crypto/key.ts";
import type { Certificate, Crl, Place } from "./certificate.ts";
import { EXTENSION_OIDS, type KeyUsage } from "./extensions.ts";
import { sameName } from "./name.ts";
import type { X509Id, X509Rules } from "./requirements.ts";
import { describeAlgorithm, isSignedBy } from "./signed.ts";

/** Longer paths are refused, and no more certificates than this are searched for one. */
export const MAX_PATH_CERTIFICATES = 64;

const UNDERSTOOD: readonly string[] = [
  EXTENSION_OIDS.basicConstraints,
  EXTENSION_OIDS.keyUsage,
  EXTENSION_OIDS.extendedKeyUsage,
  EXTENSION_OIDS.subjectAltName,
  EXTENSION_OIDS.certificatePolicies,
  EXTENSION_OIDS.subjectKeyIdentifier,
  EXTENSION_OIDS.authorityKeyIdentifier,
];

export interface PathOptions extends Place {
  /** Trusted certificates or bare keys. Without the option only the links are judged, which shows no trust. */
  anchors?: readonly (Certificate | Key)[];
  /** Milliseconds since 1970. Without it, as on a device with no clock, validity is not judged. */
  time?: number;
  /** A certificate whose issuer has no list here counts as not revoked. */
  crls?: readonly Crl[];
  /** Object identifiers of further critical extensions that the caller processes. */
  understood?: readonly string[];
  /** What the leaf's key is about to be used for. */
  usage?: KeyUsage;
}

type Report = (id: X509Id, broken: boolean, index: number, says: string) => void;

/** Judges a path that is given leaf first, with or without its root. True where it breaks no rule. */
export function validatePath(chain: readonly Certificate[], rules: X509Rules, options: PathOptions = {}): boolean {
  if (chain.length === 0 || chain.length > MAX_PATH_CERTIFICATES) {
    const message = `The path has ${chain.length} certificates, and it needs 1 to ${MAX_PATH_CERTIFICATES}.`;
    return !rules.broken("x509/6.1/anchor", true, { message, path: options.path, offset: options.offset });
  }
  const { path, trusted, anchorKey } = anchor(chain, options.anchors ?? []);
  let valid = true;
  const report: Report = (id, broken, index, says) => {
    const detail = (): Place & { message: string } => ({
      message: `The certificate of "${path[index].subject.text}" ${says}.`,
      path: `${options.path ?? "chain"}[${index}]`,
      offset: options.offset,
    });
    if (rules.broken(id, broken, detail)) valid = false;
  };
  const top = path.length - 1;
  if (options.anchors) report("x509/6.1/anchor", !trusted, top, "is not trusted, nor issued by anyone who is");
  else if (isSelfIssued(path[top]) && !namesAnotherKey(path[top], path[top])) {
    report("x509/6.1.3/signature", !isSignedBy(path[top], path[top].key), top, "has a wrong self-signature");
  }
  for (const [index, certificate] of path.entries()) {
    checkAlone(certificate, index, options, report);
    if (index < top) checkLink(path, index, report);
    const issuer = path.at(index + 1);
    if (issuer || anchorKey) checkRevocation(certificate, index, issuer ?? { key: anchorKey }, options, report);
  }
  return valid;
}

/** Orders a path from `leaf` upward, out of certificates in any order. It ends where no issuer is found. */
export function buildPath(leaf: Certificate, pool: readonly Certificate[]): Certificate[] {
  const path = [leaf];
  let rest = pool.slice(0, MAX_PATH_CERTIFICATES);
  while (true) {
    const last = path.at(-1)!;
    rest = rest.filter(({ bytes }) => !equal(bytes, last.bytes));
    const named = rest.filter((issuer) => sameName(issuer.subject, last.issuer) && !namesAnotherKey(last, issuer));
    const next = named.length > 1 ? named.find(({ key }) => isSignedBy(last, key)) ?? named[0] : named.at(0);
    if (!next) return path;
    path.push(next);
  }
}

export function isSelfIssued({ subject, issuer }: Certificate): boolean {
  return sameName(subject, issuer);
}

function namesAnotherKey({ authorityKeyId }: Certificate, { subjectKeyId }: Certificate): boolean {
  return !!authorityKeyId && !!subjectKeyId && !equal(authorityKeyId, subjectKeyId);
}

/** Cuts the chain where it first meets trust. The trusted copy of a certificate replaces the one that was sent. */
function anchor(
  chain: readonly Certificate[],
  anchors: readonly (Certificate | Key)[],
): { path: readonly Certificate[]; trusted: boolean; anchorKey?: Key } {
  const certificates = anchors.filter((anchor) => "tbs" in anchor);
  const keys = anchors.filter((anchor) => "type" in anchor);
  for (const [index, certificate] of chain.entries()) {
    const path = chain.slice(0, index + 1);
    const pinned = certificates.some(({ bytes }) => equal(bytes, certificate.bytes)) ||
      keys.some((key) => certificate.key && sameKey(key, certificate.key));
    if (pinned) return { path, trusted: true };
    const issuer = certificates.find(({ subject, key }) =>
      sameName(subject, certificate.issuer) && isSignedBy(certificate, key)
    );
    if (issuer) return { path: [...path, issuer], trusted: true };
  }
  const anchorKey = keys.find((key) => isSignedBy(chain.at(-1)!, key));
  return { path: chain, trusted: anchorKey !== undefined, anchorKey };
}

function checkAlone(certificate: Certificate, index: number, options: PathOptions, report: Report): void {
  const { time, understood = [], usage } = options;
  const { notBefore, notAfter, extensions, keyUsage } = certificate;
  if (time !== undefined) {
    const [from, to] = [notBefore, notAfter].map((end) => new Date(end).toISOString());
    report("x509/6.1.3/validity", time < notBefore || time >= notAfter + 1000, index, `is valid from ${from} to ${to}`);
  }
  const unknown = extensions.find(({ oid, critical }) =>
    critical && !UNDERSTOOD.includes(oid) && !understood.includes(oid)
  );
  report("x509/4.2/critical", !!unknown, index, `has the unknown critical extension ${unknown?.oid}`);
  if (index === 0 && usage) {
    report("x509/6.1.4/key-usage", keyUsage?.includes(usage) === false, index, `does not allow ${usage}`);
  }
}

function checkLink(path: readonly Certificate[], index: number, report: Report): void {
  const [certificate, issuer] = [path[index], path[index + 1]];
  const named = `names "${certificate.issuer.text}" as its issuer, not "${issuer.subject.text}"`;
  report("x509/6.1.3/issuer-name", !sameName(certificate.issuer, issuer.subject), index, named);
  const signature = `has a signature (${
    describeAlgorithm(certificate.algorithm)
  }) that its issuer's key does not verify`;
  report("x509/6.1.3/signature", !isSignedBy(certificate, issuer.key), index, signature);

  // A root of version 1 has no way to say that it is a CA.
  const oldRoot = issuer.version === 1 && index + 2 === path.length && isSelfIssued(issuer);
  report("x509/6.1.4/ca", !issuer.basicConstraints?.ca && !oldRoot, index + 1, "issues another but is not a CA's");
  report("x509/6.1.4/key-usage", issuer.keyUsage?.includes("keyCertSign") === false, index + 1, "lacks keyCertSign");
  const limit = issuer.basicConstraints?.pathLength ?? Infinity;
  const below = path.slice(1, index + 1).filter((between) => !isSelfIssued(between)).length;
  report("x509/6.1.4/path-length", below > limit, index + 1, `allows ${limit} CAs below it, and has ${below}`);
}

function checkRevocation(
  certificate: Certificate,
  index: number,
  issuer: { key?: Key; keyUsage?: KeyUsage[] },
  { crls = [], time }: PathOptions,
  report: Report,
): void {
  const named = crls.filter((crl) => sameName(crl.issuer, certificate.issuer));
  if (named.length === 0) return;
  const genuine = named.filter((crl) => issuer.keyUsage?.includes("cRLSign") !== false && isSignedBy(crl, issuer.key));
  // A critical extension narrows a list (a delta, a partition), so it cannot show that a certificate is in order.
  const usable = genuine.some(({ nextUpdate = Infinity, extensions }) =>
    (time === undefined || time <= nextUpdate) && !extensions.some(({ critical }) => critical)
  );
  report("x509/6.3.3/crl", !usable, index, "is covered by no current, complete list that its issuer signed");
  const revoked = genuine.some((crl) =>
    crl.revoked.some((entry) => entry.serial === certificate.serial && entry.time <= (time ?? Infinity))
  );
  report("x509/6.1.3/not-revoked", revoked, index, "has been revoked");
}
