/** The test hierarchies of TEEP and both OTrPs: of TAMs, TEEs, firmware and service providers. */
import { type AsymmetricKey, type KeyKind, testKey } from "../common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { type Random, seededRandom } from "../common/random.ts";
import {
  type CertificateOptions,
  type Crl,
  extension,
  type Hierarchy,
  type Identity,
  issueOcsp,
  type OcspOptions,
  testHierarchy,
} from "../common/x509/mod.ts";

export type PkiKind = "RSA-2048" | "P-256";
export type Authority = "tam" | "administrator" | "tee" | "firmware" | "provider";

/** The labels of the fixed RSA keys of each root and intermediate. An impostor has the same names and other keys. */
const AUTHORITY_LABELS = { tam: "ab", administrator: "cd", tee: "ef", firmware: "gh", provider: "ij", impostor: "kl" };
const LEAVES = {
  tam: { label: "m", under: "tam", host: "tam.assay.invalid" },
  rival: { label: "n", under: "tam", host: "rival.assay.invalid" },
  administrator: { label: "o", under: "administrator", host: "administrator.assay.invalid" },
  tee: { label: "p", under: "tee" },
  firmware: { label: "q", under: "firmware" },
  provider: { label: "r", under: "provider" },
  successor: { label: "s", under: "provider" },
} as const;
const SPARE_LABELS = "tuvwxyz";
export const SPARE_KEYS: number = SPARE_LABELS.length;

/** `rival` is a second TAM, and `successor` a service provider's second signer. */
export type Holder = keyof typeof LEAVES;

const REVOKED_SERIAL = 0xdeadn;
const DAY = 86_400_000;

/** Every key follows from the secret, so a vendor loads the roots once. With no secret, anyone can derive them. */
export class TestPki {
  readonly #hierarchies = new Map<string, Hierarchy>();
  readonly #identities = new Map<string, Identity>();
  readonly #keys = new Map<string, AsymmetricKey>();
  readonly #issuers = new WeakMap<Identity, Identity>();
  readonly #staples = new WeakMap<Identity, { day: number; responses: Uint8Array[] }>();
  readonly #secret: string;
  #crl?: Crl;

  constructor(readonly kind: PkiKind, secret: string) {
    this.#secret = secret;
  }

  root(authority: Authority, impostor: boolean = false): Identity {
    return this.#hierarchy(authority, impostor).root;
  }

  /** The root itself certifies firmware, since OTrP carries no chain for it. */
  issuer(holder: Holder, impostor: boolean = false): Identity {
    return this.#hierarchy(LEAVES[holder].under, impostor)[holder === "firmware" ? "root" : "intermediate"];
  }

  identity(holder: Holder, impostor: boolean = false): Identity {
    const { under, label } = LEAVES[holder];
    if (holder === under && holder !== "firmware") return this.#hierarchy(under, impostor).leaf;
    const make = (): Identity => this.issuer(holder, impostor).issue(this.#key(label), this.#leafOptions(holder));
    return this.#identities.getOrInsertComputed(`${holder} ${impostor}`, make);
  }

  /** A further certificate for the holder's key. */
  issue(holder: Holder, changes: Partial<CertificateOptions>): Identity {
    return this.issuer(holder).issue(this.identity(holder).key, { ...this.#leafOptions(holder), ...changes });
  }

  /** The TEE, under a second CA that `teeCrl` revokes. */
  revokedTee(): Identity {
    return this.underNewCa("tee", REVOKED_SERIAL);
  }

  teeCrl(): Crl {
    return this.#crl ??= this.root("tee").crl([{ serial: REVOKED_SERIAL }]);
  }

  /** The holder's key for TEEP's first cipher suite. */
  edwardsKey(holder: Holder): AsymmetricKey {
    return this.#key(LEAVES[holder].label, "Ed25519");
  }

  /** Keys that no certificate has, in turn. */
  spareKey(index: number): AsymmetricKey {
    return this.#key(SPARE_LABELS[index % SPARE_LABELS.length]);
  }

  /** The holder, under a second CA of its root that has this serial number. */
  underNewCa(holder: Holder, serial: bigint): Identity {
    const subject = { O: SIMULATOR_NAME, CN: `Test ${this.kind} CA ${serial}` };
    const ca = this.root(LEAVES[holder].under).issue(this.spareKey(0), { subject, ca: true, serial });
    const identity = ca.issue(this.identity(holder).key, this.#leafOptions(holder));
    this.#issuers.set(identity, ca);
    return identity;
  }

  /** OCSP responses for a certificate of `holder` and for its CA, current at `time`. `change` alters one of them. */
  staple(
    holder: Holder,
    identity: Identity,
    time: number,
    change?: Partial<OcspOptions> & { of?: "ca" },
  ): Uint8Array[] {
    const day = Math.floor(time / DAY);
    const kept = this.#staples.get(identity);
    if (!change && kept?.day === day) return kept.responses;
    const { under } = LEAVES[holder];
    const impostor = identity.chain.at(-1) !== this.root(under).certificate;
    const issuers = [this.#issuers.get(identity) ?? this.issuer(holder, impostor), this.root(under, impostor)];
    const dates = { thisUpdate: (day - 1) * DAY, nextUpdate: (day + 3) * DAY };
    const responses = issuers.map((issuer, index) =>
      issueOcsp(issuer, identity.chain[index], { ...dates, ...index === (change?.of ? 1 : 0) && change })
    );
    if (!change) this.#staples.set(identity, { day, responses });
    return responses;
  }

  #hierarchy(authority: Authority, impostor: boolean): Hierarchy {
    const labels = AUTHORITY_LABELS[impostor ? "impostor" : authority] + LEAVES[authority].label;
    return this.#hierarchies.getOrInsertComputed(labels, () =>
      testHierarchy({
        random: this.#random(this.kind, labels),
        keys: this.kind,
        name: `Test ${this.kind} ${authority}`,
        rsaLabels: [...labels].map((label) => this.#secret + label),
        leaf: this.#leafOptions(authority),
      }));
  }

  #leafOptions(holder: Holder): CertificateOptions {
    const leaf = LEAVES[holder];
    return {
      subject: { O: SIMULATOR_NAME, CN: `Test ${this.kind} ${holder}` },
      keyUsage: ["digitalSignature", this.kind === "P-256" ? "keyAgreement" : "keyEncipherment"],
      extensions: "host" in leaf ? [extension.altNames(`DNS:${leaf.host}`)] : [],
    };
  }

  #key(label: string, kind: KeyKind = this.kind): AsymmetricKey {
    const make = (): AsymmetricKey => testKey(kind, this.#random(kind, label), this.#secret + label);
    return this.#keys.getOrInsertComputed(`${kind} ${label}`, make);
  }

  #random(kind: KeyKind, labels: string): Random {
    return seededRandom("tee pki", this.#secret, kind, labels);
  }
}

const made = new Map<string, TestPki>();

/** Each key and certificate is made when first used, and once in a process. */
export function testPki(kind: PkiKind, secret: string = ""): TestPki {
  return made.getOrInsertComputed(`${kind} ${secret}`, () => new TestPki(kind, secret));
}
