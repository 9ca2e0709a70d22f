import { flip } from "../bytes.ts";
import { testKey } from "../crypto/generate.ts";
import { SCHEMES } from "../crypto/signature.ts";
import { type Crl, readCertificate } from "./certificate.ts";
import * as der from "./der_writer.ts";
import { extension } from "./extensions.ts";
import { type Hierarchy, type HierarchyOptions, type Identity, testHierarchy } from "./hierarchy.ts";
import { type CertificateOptions, issueCertificate, NOT_BEFORE } from "./issue.ts";
import type { X509Id } from "./requirements.ts";
import { writeAlgorithm } from "./signed.ts";

/** A chain for the hierarchy's leaf key that breaks one rule, when judged against the hierarchy's root. */
export interface WrongPath {
  requirement: X509Id;
  /** DER, leaf first, without the root. */
  chain: Uint8Array[];
  crls?: Crl[];
}

/** A right hierarchy, and for each rule of the catalogue a chain that breaks it: for specimens and negative tests. */
export function wrongPaths(options: HierarchyOptions): Hierarchy & { paths: WrongPath[] } {
  const { root, intermediate, leaf } = testHierarchy(options);
  const stranger = testKey(options.keys ?? "P-256", options.random, "h");
  const [own, above] = leaf.ders;
  const reissue = (of: Identity, by: Identity, changes: Partial<CertificateOptions>): Uint8Array =>
    issueCertificate(of.key, { subject: of.certificate.subject.bytes, ca: of !== leaf, ...changes }, by);
  const withLeaf = (
    changes: Partial<CertificateOptions>,
  ): Uint8Array[] => [reissue(leaf, intermediate, changes), above];
  const withCa = (changes: Partial<CertificateOptions>): Uint8Array[] => [own, reissue(intermediate, root, changes)];
  const limited = root.issue(stranger, { subject: "Limited", ca: 0 });
  const custom = { oid: "2.999.1", value: der.NULL };
  const otherHash = writeAlgorithm(leaf.key, { ...SCHEMES.ES256, hash: "sha224" });
  const usage = extension.keyUsage("digitalSignature");

  const chains: Record<X509Id, Uint8Array[]> = {
    "x509/4.1/structure": [flip(own, 0), above],
    "x509/4.1/der": withLeaf({ extensions: [{ ...usage, value: Uint8Array.of(3, 0x81, 2, 7, 0x80) }] }),
    "x509/4.1.1.2/same-algorithm": withLeaf({ innerAlgorithm: otherHash }),
    "x509/4.1.2.1/version": withLeaf({ version: 1, extensions: [usage] }),
    "x509/4.1.2.2/serial": withLeaf({ serial: -1n }),
    "x509/4.2/unique-extensions": withLeaf({ extensions: [custom, custom] }),
    "x509/4.2/critical": withLeaf({ extensions: [{ ...custom, critical: true }] }),
    "x509/6.1/anchor": withCa({ signWith: stranger }),
    "x509/6.1.3/signature": withLeaf({ signWith: stranger }),
    "x509/6.1.3/issuer-name": withLeaf({ issuerName: "Somebody else" }),
    "x509/6.1.3/validity": withLeaf({ notAfter: NOT_BEFORE + 1000 }),
    "x509/6.1.3/not-revoked": [own, above],
    "x509/6.1.4/ca": withCa({ ca: false, keyUsage: ["keyCertSign"] }),
    "x509/6.1.4/path-length": [own, reissue(intermediate, limited, {}), limited.certificate.bytes],
    "x509/6.1.4/key-usage": withCa({ keyUsage: ["digitalSignature"] }),
    "x509/6.3.3/crl": [own, above],
  };
  const crls: Partial<Record<X509Id, Crl[]>> = {
    "x509/6.1.3/not-revoked": [intermediate.crl([readCertificate(own)])],
    "x509/6.3.3/crl": [intermediate.crl([], { signWith: stranger })],
  };
  const paths = (Object.keys(chains) as X509Id[]).map((id) => ({ requirement: id, chain: chains[id], crls: crls[id] }));
  return { root, intermediate, leaf, paths };
}
