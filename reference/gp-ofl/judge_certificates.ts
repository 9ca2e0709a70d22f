/** 11.1.2 and 11.2: judging a certificate by its profile, and a path by its links. */
import { equal, indexOf } from "../common/bytes.ts";
import type { Key as CryptoKey } from "../common/crypto/key.ts";
import { md5UuidFromName, uuidFromName } from "../common/uuid.ts";
import {
  attributeOf,
  buildPath,
  type Certificate,
  der,
  EXTENSION_OIDS,
  findExtension,
  isSelfIssued,
  NO_EXPIRY,
  parseCertificate,
  sameName,
  validatePath,
  type X509Id,
} from "../common/x509/mod.ts";
import { decode, type Type, type ValueOf } from "./asn1.ts";
import { fromNamedBits, hasComplement } from "./descriptors.ts";
import { ARP_FILTERS, Oid } from "./extensions.ts";
import { CURVES, ISSUED_BY, policiesOf, ROLES } from "./pki.ts";
import { type Key, ofl, type OflRules } from "./requirements.ts";
import { PROFILE_SECTIONS, type Role } from "./requirements/certificates.ts";
import { ArpOperation, PartNumberExtension, XciExtension } from "./messages.ts";

export const ECDSA_SHA256: Uint8Array = der.sequence(der.oid("1.2.840.10045.4.3.2"));
const OCSP = der.oid("1.3.6.1.5.5.7.48.1");

function valueOf<T>(certificate: Certificate, oid: string, type: Type<T>): T | undefined {
  const found = findExtension(certificate, oid);
  return found && decode(type, found.value).value;
}

export const constraintsOf = (certificate: Certificate): ValueOf<typeof XciExtension>["aFFIS"] | undefined =>
  valueOf(certificate, Oid.xci, XciExtension)?.aFFIS;

export function grantOf(certificate: Certificate): { operations: number; owner?: Certificate } | undefined {
  const value = valueOf(certificate, Oid.operation, ArpOperation);
  if (!value || !hasComplement(fromNamedBits(value.aOpArp))) return undefined;
  const owner = value.aIMOCertificate && parseCertificate(value.aIMOCertificate);
  return value.aIMOCertificate && !owner ? undefined : { operations: fromNamedBits(value.aOpArp) & 0xffff, owner };
}

/** Undefined unless the extension agrees with itself and with the subject. */
export function partNumberOf(certificate: Certificate): Uint8Array | undefined {
  const value = valueOf(certificate, Oid.partNumber, PartNumberExtension);
  if (!value || attributeOf(certificate.subject, "O") !== value.aNID) return undefined;
  const id = Object.values(value.aPartNumberId)[0];
  const urn = `urn:${value.aNID}:${value.aNSS}`;
  return equal(id, uuidFromName(urn)) || equal(id, md5UuidFromName(urn)) ? id : undefined;
}

const curveOf = ({ key }: { key?: CryptoKey }): string | undefined => key?.type === "ec" ? key.curve : undefined;
const hasPolicy = (certificate: Certificate, role: Role): boolean =>
  policiesOf(role).some((policy) => certificate.policies?.includes(policy));

/** By its policy, and where policies collide, by its extensions. */
export function roleOf(certificate: Certificate): Role | undefined {
  const has = (oid: string): boolean => !!findExtension(certificate, oid);
  const fits: Partial<Record<Role, boolean>> = {
    ci: !has(Oid.partNumber),
    xci: has(Oid.xci),
    ids: !!certificate.basicConstraints?.ca || !hasPolicy(certificate, "ofl"),
  };
  return ROLES.find((role) => hasPolicy(certificate, role) && (fits[role] ?? true));
}

export function judgeProfile(certificate: Certificate, role: Role, rules: OflRules, path: string = role): void {
  const check = (rule: Key, broken: boolean, message?: string): void =>
    void rules.broken(ofl(rule), broken, { path, message });
  const critical = (oid: string): boolean | undefined => findExtension(certificate, oid)?.critical;
  const { subject, issuer, keyUsage = [], basicConstraints } = certificate;
  const section = PROFILE_SECTIONS[role];
  check(`${section}/subject`, certificate.version !== 3 || !attributeOf(subject, "O") || !attributeOf(subject, "CN"));
  // The tables give signing leaves keyCertSign, which RFC 5280 keeps for CAs.
  const signs = keyUsage.includes("keyCertSign") || (!basicConstraints?.ca && keyUsage.includes("digitalSignature"));
  const lacks = {
    "a subject key identifier that is not critical": critical(EXTENSION_OIDS.subjectKeyIdentifier) !== false,
    "an authority key identifier that is not critical": critical(EXTENSION_OIDS.authorityKeyIdentifier) ??
      role !== "arp",
    "its role's key usage, as a critical extension": !critical(EXTENSION_OIDS.keyUsage) ||
      !(role === "ids1-ecka" ? keyUsage.includes("keyAgreement") : signs),
    "its role's policy, as a critical extension": !critical(EXTENSION_OIDS.certificatePolicies) ||
      !hasPolicy(certificate, role),
  };
  for (const [what, broken] of Object.entries(lacks)) check(`${section}/extensions`, broken, `It lacks ${what}.`);
  check("11.1.3.1/curve", !CURVES.some((curve) => curve === curveOf(certificate)));
  check(
    "11.1.3.1/algorithm",
    ![certificate.algorithm, certificate.innerAlgorithm].every(({ bytes }) => equal(bytes, ECDSA_SHA256)),
  );
  const access = findExtension(certificate, EXTENSION_OIDS.authorityInfoAccess)?.value;
  check("11.1.3.4.1/responder", !!access && indexOf(access, Uint8Array.of(...OCSP, 0x86)) < 0);
  if (["ids", "fac", "xci"].includes(role)) {
    const uncritical = role === "xci" && !critical(EXTENSION_OIDS.basicConstraints);
    check("11.1.3.3/constraints", !basicConstraints?.ca || basicConstraints.pathLength !== 0 || uncritical);
  }
  if (role === "xci") check("11.2.2.2/constraints", !critical(Oid.xci) || !constraintsOf(certificate));
  if (role === "pn") check("11.2.9.2/part-number", !critical(Oid.partNumber) || !partNumberOf(certificate));
  if (role === "arp") {
    const grant = grantOf(certificate);
    check("11.2.12.3.2/operation", !critical(Oid.operation) || !grant);
    if (grant?.owner) judgeProfile(grant.owner, "imo", rules, `${path}.aIMOCertificate`);
    for (const { oid, from } of ARP_FILTERS.filter(({ oid }) => findExtension(certificate, oid))) {
      check("11.2.12.2/filters", critical(oid)! || !from(certificate.extensions));
    }
  }
  if (role !== "ofl") return;
  check("11.2.8/never-expires", certificate.notAfter !== NO_EXPIRY);
  check("11.2.8/unit", attributeOf(subject, "OU") !== attributeOf(issuer, "OU"));
}

const PATH_RULES: Partial<Record<X509Id, Key>> = {
  "x509/6.1/anchor": "11.1.2.1/anchor",
  "x509/6.1.3/issuer-name": "11.1.2.1/anchor",
  "x509/6.1.3/signature": "11.1.2.1/signature",
  "x509/6.1.3/validity": "11.1.2.1/validity",
  "x509/4.2/critical": "11.1.2.1/critical",
};

export interface PathCheck {
  /** What the last certificate is about to be used as. */
  role?: Role;
  /** Without them, only the links are judged. */
  anchors?: readonly (Certificate | CryptoKey)[];
  time?: number;
}

/** Orders certificates from the end entity up. Undefined where they break a rule, which `rules` is told. */
export function checkPath(
  ders: readonly Uint8Array[],
  rules: OflRules,
  { role, anchors, time }: PathCheck,
): Certificate[] | undefined {
  let valid = true;
  const check = (rule: Key, broken: boolean, detail?: Parameters<OflRules["broken"]>[2]): boolean =>
    rules.broken(ofl(rule), broken, detail ?? { path: "path" }) && !(valid = false);
  const chain = orderPath(ders);
  check("11.1.1/certificate", !chain);
  if (!chain) return undefined;
  // The tables of the CI, DD and PN certificates have no basic constraints, and an end entity signs ARP certificates.
  const forArp = (role ?? roleOf(chain[0])) === "arp";
  const lenient = <T extends Certificate | CryptoKey>(one: T): T => {
    if (!("tbs" in one)) return one;
    if (forArp) return { ...one, basicConstraints: { ca: true }, keyUsage: undefined };
    const implied = ["ci", "dd", "pn"].includes(roleOf(one) ?? "");
    return implied ? { ...one, basicConstraints: one.basicConstraints ?? { ca: true } } : one;
  };
  validatePath(
    chain.map(lenient),
    { broken: (id, broken, detail) => check(PATH_RULES[id] ?? "11.1.2.1/ca", broken, detail) },
    { anchors: anchors?.map(lenient), time, understood: Object.values(Oid), path: "path" },
  );
  const top = chain.at(-1)!;
  const root = isSelfIssued(top)
    ? undefined
    : anchors?.find((one): one is Certificate => "tbs" in one && sameName(one.subject, top.issuer));
  const whole = root ? [...chain, root] : chain;
  check("11.1.2.1/same-curve", new Set(whole.map(curveOf)).size > 1);
  for (const [index, issuer] of whole.slice(1).entries()) {
    const [own, above] = [index === 0 && role || roleOf(whole[index]), roleOf(issuer)];
    const named = whole[index].authorityKeyId;
    check(
      "11.1.2.1/key-identifier",
      named ? !issuer.subjectKeyId || !equal(named, issuer.subjectKeyId) : own !== "arp",
    );
    check("11.1.1/issuers", !!own && !!above && ISSUED_BY[own]?.includes(above) === false, {
      message: `The ${own} certificate is issued by the ${above} certificate.`,
      path: `path[${index}]`,
    });
  }
  if (role) check("11.1.2.1/policy", !hasPolicy(chain[0], role));
  return valid ? whole : undefined;
}

/** A path is a set, so its order says nothing. Undefined where it is empty, or holds what is no certificate. */
export function orderPath(ders: readonly Uint8Array[]): Certificate[] | undefined {
  const pool = ders.map(parseCertificate).filter((certificate) => certificate !== undefined);
  if (pool.length === 0 || pool.length < ders.length) return undefined;
  const isLeaf = (one: Certificate): boolean =>
    !pool.some((other) => other !== one && sameName(other.issuer, one.subject));
  const paths = pool.map((one) => isLeaf(one) ? buildPath(one, pool) : [one]);
  return paths.reduce(
    (best, path) => path.length > best.length ? path : best,
    buildPath(pool.find(isLeaf) ?? pool[0], pool),
  );
}
