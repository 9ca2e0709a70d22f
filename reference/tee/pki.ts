/** The test certificate hierarchies of TEEP and both OTrPs: of TAMs, TEEs, firmware and service providers. */
import { type AsymmetricKey, generateKey, rsaTestKey } from "../common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { seededRandom } from "../common/random.ts";
import { type CertificateOptions, extension, Identity, issueOcsp, type OcspOptions } from "../common/x509/mod.ts";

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

const DAY = 86_400_000;

/** Every key follows from the secret, so a vendor loads the roots once. With no secret, anyone can derive them. */
export class TestPki {
  readonly #keys = new Map<string, AsymmetricKey>();
  readonly #identities = new Map<string, Identity>();
  readonly #staples = new WeakMap<Identity, { day: number; responses: Uint8Array[] }>();
  readonly #secret: string;

  constructor(readonly kind: PkiKind, secret: string) {
    this.#secret = secret;
  }

  #key(label: string, kind: PkiKind | "Ed25519" = this.kind): AsymmetricKey {
    return this.#keys.getOrInsertComputed(
      `${kind} ${label}`,
      () =>
        kind === "RSA-2048"
          ? rsaTestKey(2048, this.#secret + label)
          : generateKey(kind, seededRandom("tee pki", this.#secret, kind, label)),
    );
  }

  root(authority: Authority, impostor: boolean = false): Identity {
    const label = AUTHORITY_LABELS[impostor ? "impostor" : authority][0];
    const make = (): Identity => Identity.root(this.#key(label), this.#named(`${authority} root`));
    return this.#identities.getOrInsertComputed(`${authority} ${label}`, make);
  }

  /** The root itself certifies firmware, since OTrP carries no chain for it. */
  issuer(holder: Holder, impostor: boolean = false): Identity {
    const { under } = LEAVES[holder];
    const [root, label] = [this.root(under, impostor), AUTHORITY_LABELS[impostor ? "impostor" : under][1]];
    const make = (): Identity => root.issue(this.#key(label), { ...this.#named(`${under} CA`), ca: true });
    return under === "firmware" ? root : this.#identities.getOrInsertComputed(`${under} ${label}`, make);
  }

  identity(holder: Holder, impostor: boolean = false): Identity {
    return this.#identities.getOrInsertComputed(`${holder} leaf ${impostor}`, () => this.issue(holder, {}, impostor));
  }

  /** A further certificate for the holder's key. */
  issue(holder: Holder, changes: Partial<CertificateOptions>, impostor: boolean = false): Identity {
    const leaf = LEAVES[holder];
    return this.issuer(holder, impostor).issue(this.#key(leaf.label), {
      ...this.#named(holder),
      keyUsage: ["digitalSignature", this.kind === "P-256" ? "keyAgreement" : "keyEncipherment"],
      extensions: "host" in leaf ? [extension.altNames(`DNS:${leaf.host}`)] : [],
      ...changes,
    });
  }

  /** The holder's key for TEEP's first cipher suite. */
  edwardsKey(holder: Holder): AsymmetricKey {
    return this.#key(LEAVES[holder].label, "Ed25519");
  }

  /** Keys that no certificate has, in turn. */
  spareKey(index: number): AsymmetricKey {
    return this.#key(SPARE_LABELS[index % SPARE_LABELS.length]);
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
    const impostor = identity.chain[1] !== this.issuer(holder).certificate;
    const dates = { thisUpdate: (day - 1) * DAY, nextUpdate: (day + 3) * DAY };
    const responses = [this.issuer(holder, impostor), this.root(LEAVES[holder].under, impostor)].map((issuer, index) =>
      issueOcsp(issuer, identity.chain[index], { ...dates, ...index === (change?.of ? 1 : 0) && change })
    );
    if (!change) this.#staples.set(identity, { day, responses });
    return responses;
  }

  #named(part: string): CertificateOptions {
    return { subject: { O: SIMULATOR_NAME, CN: `Test ${part} (${this.kind})` } };
  }
}

const made = new Map<string, TestPki>();

/** Each key and certificate is made when first used, and once in a process. */
export function testPki(kind: PkiKind, secret: string = ""): TestPki {
  return made.getOrInsertComputed(`${kind} ${secret}`, () => new TestPki(kind, secret));
}
