/** The one way in which simulators, suites and specimens make certificate hierarchies. */
import { type KeyKind, testKey } from "../crypto/generate.ts";
import type { AsymmetricKey } from "../crypto/key.ts";
import { toPem } from "../crypto/pem.ts";
import { SIMULATOR_NAME } from "../endpoint.ts";
import type { Random } from "../random.ts";
import { type Certificate, type Crl, readCertificate, readCrl } from "./certificate.ts";
import { type CertificateOptions, type CrlOptions, issueCertificate, issueCrl, type Issuer } from "./issue.ts";

/**
 * A key with its certificate and the path above it.
 *
 * ```ts
 * import { generateKey } from "../crypto/mod.ts";
 * import { seededRandom } from "../random.ts";
 *
 * const random = seededRandom("example");
 * const root = Identity.root(generateKey("brainpoolP256r1", random), { subject: "Root" });
 * const device = root.issue(generateKey("P-256", random), { subject: { O: "Acme", CN: "Device" } });
 * console.log(device.chain.map(({ subject }) => subject.text), root.crl([device.certificate]).revoked);
 * ```
 */
export class Identity<K extends AsymmetricKey = AsymmetricKey> implements Issuer {
  readonly certificate: Certificate;

  /** `chain` is leaf first. */
  constructor(readonly key: K, readonly chain: readonly Certificate[]) {
    this.certificate = chain[0];
  }

  /** Self-signed, and a CA unless the options say otherwise. */
  static root<K extends AsymmetricKey>(key: K, options: CertificateOptions): Identity<K> {
    return new Identity(key, [readCertificate(issueCertificate(key, { ca: true, ...options }))]);
  }

  /** Certifies a key, which may be a public one. For bytes too wrong to be read back, use `issueCertificate`. */
  issue<L extends AsymmetricKey>(key: L, options: CertificateOptions): Identity<L> {
    return new Identity(key, [readCertificate(issueCertificate(key, options, this)), ...this.chain]);
  }

  crl(revoked: readonly { serial: bigint }[] = [], options?: CrlOptions): Crl {
    return readCrl(issueCrl(this, revoked, options));
  }

  /** The DER of the chain, leaf first. */
  get ders(): Uint8Array[] {
    return this.chain.map(({ bytes }) => bytes);
  }

  get pem(): string {
    return this.ders.map((bytes) => toPem("CERTIFICATE", bytes)).join("");
  }
}

export interface HierarchyOptions {
  random: Random;
  /** P-256 by default. */
  keys?: KeyKind;
  /** Goes into each common name. The organisation is always the simulators' name. */
  name?: string;
  /** Which of the fixed RSA keys the root, intermediate and leaf take: "abc" by default. */
  rsaLabels?: ArrayLike<string>;
  /** Certifies the root, which is otherwise self-signed. */
  under?: Identity;
  /** Changes to each certificate, which is how a wrong hierarchy is made. */
  root?: Partial<CertificateOptions>;
  intermediate?: Partial<CertificateOptions>;
  leaf?: Partial<CertificateOptions>;
}

export type Hierarchy = Record<"root" | "intermediate" | "leaf", Identity>;

/** A root, an intermediate and a leaf, each made when first read. For another shape, go on with `issue` from any. */
export function testHierarchy(options: HierarchyOptions): Hierarchy {
  const { random, keys = "P-256", name = "Test", rsaLabels = "abc" } = options;
  // Keys on a curve are drawn at once, so that `random` does not depend on which parts are read, or when.
  const drawn = keys.startsWith("RSA") ? [] : [0, 1, 2].map(() => testKey(keys, random));
  const key = (index: number): AsymmetricKey => drawn[index] ?? testKey(keys, random, rsaLabels[index]);
  const named = (part: string): CertificateOptions => ({ subject: { O: SIMULATOR_NAME, CN: `${name} ${part}` } });
  const made: Partial<Hierarchy> = {};
  const hierarchy: Hierarchy = {
    get root(): Identity {
      const top = { ...named("root"), ca: true, ...options.root };
      return made.root ??= options.under?.issue(key(0), top) ?? Identity.root(key(0), top);
    },
    get intermediate(): Identity {
      return made.intermediate ??= hierarchy.root.issue(key(1), {
        ...named("intermediate"),
        ca: true,
        ...options.intermediate,
      });
    },
    get leaf(): Identity {
      return made.leaf ??= hierarchy.intermediate.issue(key(2), { ...named("leaf"), ...options.leaf });
    },
  };
  return hierarchy;
}
