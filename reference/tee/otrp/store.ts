/** A TEE's domains, TAs and keys, and the commands that change them. */
import { equal } from "../../common/bytes.ts";
import { type AsymmetricKey, publicKey, sha256 } from "../../common/crypto/mod.ts";
import { type Certificate, Der, ifWellFormed, isSignedBy, parseCertificate, sameName } from "../../common/x509/mod.ts";
import type { Aik, Command, Content, DeviceState, Head, Preserved, Refusal, Standing } from "./model.ts";
import { keyModes, readPackage } from "./package.ts";
import type { Check, Checks } from "./rules.ts";

export const MAX_DOMAINS = 256;
const MAX_APPS_PER_DOMAIN = 256;
const MAX_SIGNERS_PER_DOMAIN = 32;
export const PRESERVED_PROPERTY = "gpd.tee.tmf.resetpreserved.entities";

export class Refused extends Error {
  constructor(readonly refusal: Refusal) {
    super(refusal);
  }
}

export function refuse(checks: Checks, check: Check, condition: boolean, refusal: Refusal): void {
  if (checks.broken(check, condition)) throw new Refused(refusal);
}

export interface App {
  version: string;
  binary?: Uint8Array;
  /** Its personalisation data. */
  data?: Uint8Array;
  /** What it has put in its private storage. */
  stored?: Uint8Array;
  signer?: Certificate;
}

export interface Domain extends Standing {
  id: string;
  owner: string;
  ownerChain: Uint8Array[];
  provider: string;
  signers: Certificate[];
  apps: Map<string, App>;
  data?: Uint8Array;
}

/** A command that has been authenticated and decrypted. */
export interface Task {
  command: Command;
  head: Head;
  content: Content;
  /** The UUID of the root domain that took it. */
  root: string;
  owner: string;
  ownerChain: Uint8Array[];
}

/** The order of versions is not defined, so runs of digits compare as numbers. */
export const compareVersions: (a: string, b: string) => number = new Intl.Collator("en", { numeric: true }).compare;

export function publicAik({ verifying, ...key }: Aik): Aik {
  return { ...publicKey(key), verifying: verifying && publicKey(verifying) };
}

export class Store {
  domains: Domain[] = [];
  /** A provider's id is unique only under one TAM. */
  aiks: { owner: string; provider: string; key: Aik }[] = [];
  preserved: Preserved = { apps: [], domains: [] };
  /** The TA of each session that a client application has open. */
  sessions: Map<string, string> = new Map();

  constructor(private readonly checks: Checks, private readonly newAik: (inUse: AsymmetricKey[]) => AsymmetricKey) {}

  /** A command works on a copy, which replaces the store only if all of it succeeds. */
  copy(): Store {
    const domains = this.domains.map((domain) => ({
      ...domain,
      signers: [...domain.signers],
      apps: new Map(domain.apps),
    }));
    return Object.assign(new Store(this.checks, this.newAik), {
      domains,
      aiks: [...this.aiks],
      preserved: this.preserved,
      sessions: new Map(this.sessions),
    });
  }

  aikOf({ owner, provider }: Pick<Domain, "owner" | "provider">): AsymmetricKey | undefined {
    return this.aiks.find((aik) => aik.owner === owner && aik.provider === provider)?.key;
  }

  /** What one TAM may see. */
  view(owner: string): Pick<DeviceState["tee"], "domains" | "aiks"> {
    const visible = (entry: { owner: string }): boolean =>
      entry.owner === owner || this.checks.waived("isolation-view");
    return {
      domains: this.domains.filter(visible).map(({ id, provider, apps }) => (
        { id, provider, apps: [...apps].map(([id, { version }]) => ({ id, version })) }
      )),
      aiks: this.aiks.filter(visible).map(({ provider, key }) => ({ provider, key: publicAik(key) })),
    };
  }

  /** Gives any attestation key that the command has made. Throws a `Refused`. */
  carryOut(task: Task): Aik | void {
    const { command, content } = task;
    if (command === "CreateSD") return this.#createDomain(task);
    if (command === "FactoryReset") return this.#reset();
    if (command === "StoreTEEProperty") {
      this.#refuse("check-property", content.property !== PRESERVED_PROPERTY, "invalid");
      return void (this.preserved = content.preserved ?? this.preserved);
    }
    const domain = this.#find(task);
    if (!domain) return;
    if (command === "UpdateSD") return this.#updateDomain(domain, content);
    if (command === "DeleteSD") return this.#deleteDomain(domain, content);
    const app = content.app ?? "";
    if (command !== "InstallTA") this.#refuse("missing-ta", !domain.apps.has(app), "noTa");
    this.#shutDown([app]);
    if (command === "DeleteTA") domain.apps.delete(app);
    else this.#putApp(domain, app, task);
  }

  #refuse(check: Check, condition: boolean, refusal: Refusal): void {
    refuse(this.checks, check, condition, refusal);
  }

  #shutDown(apps: readonly string[]): void {
    for (const [session, app] of this.sessions) if (apps.includes(app)) this.sessions.delete(session);
  }

  #find({ content: { domain: id, provider }, owner, ownerChain }: Task): Domain | undefined {
    const named = this.domains.filter((domain) => domain.id === id);
    // Another TAM's domain looks like none at all, so that not even its name leaks.
    const owns = (domain: Domain): boolean =>
      this.checks.waived("renewal") ? equal(domain.ownerChain[0], ownerChain[0]) : domain.owner === owner;
    const own = named.filter((domain) => owns(domain) || this.checks.waived("isolation-change"));
    this.#refuse("missing-sd", own.length === 0, "noDomain");
    const exact = own.find((domain) => domain.provider === provider);
    // The commands that delete name no provider, and two providers may use one name.
    if (provider === undefined && own.length > 1) throw new Refused("invalid");
    return exact ?? own[0];
  }

  #signer(der: Uint8Array | undefined): Certificate[] {
    const certificate = der && parseCertificate(der);
    const selfIssued = certificate && sameName(certificate.subject, certificate.issuer);
    const sound = !!certificate?.key && (!selfIssued || isSignedBy(certificate, certificate.key));
    this.#refuse("check-spcert", !sound, "badSigner");
    return certificate ? [certificate] : [];
  }

  #addSigner(domain: Domain, der: Uint8Array): void {
    if (!domain.signers.some(({ bytes }) => equal(bytes, der))) domain.signers.push(...this.#signer(der));
    if (domain.signers.length > MAX_SIGNERS_PER_DOMAIN) throw new Refused("full");
  }

  #makeAik({ owner, provider, data }: Domain): Aik {
    const inUse = this.aiks.flatMap(({ key }) => key.verifying ? [key, key.verifying] : [key]);
    const first = this.newAik(inUse);
    const two = data && keyModes(data)?.length === 2 && !this.checks.waived("two-keys");
    const key = two ? { ...first, verifying: this.newAik([...inUse, first]) } : first;
    this.aiks = [...this.aiks.filter((aik) => aik.owner !== owner || aik.provider !== provider), {
      owner,
      provider,
      key,
    }];
    return key;
  }

  #dropIdleAiks(): void {
    if (this.checks.waived("drop-aik")) return;
    this.aiks = this.aiks.filter((aik) =>
      this.domains.some(({ owner, provider }) => aik.owner === owner && aik.provider === provider)
    );
  }

  #has(owner: string, provider: string, id: string): boolean {
    return this.domains.some((domain) => domain.owner === owner && domain.provider === provider && domain.id === id);
  }

  #createDomain({ content, root, owner, ownerChain }: Task): Aik | undefined {
    const { domain: id = "", provider = "", signer, domainData: data } = content;
    const signers = this.#signer(signer);
    this.#refuse("check-sdid", this.checks.dialect.isDerived?.(id, owner, provider) === false, "badId");
    // A derived id stays taken when its domain moves to another provider.
    const taken = this.checks.dialect.isDerived
      ? this.domains.some((domain) => domain.id === id)
      : this.#has(owner, provider, id);
    this.#refuse("duplicate-sd", taken, "domainExists");
    if (this.domains.length >= MAX_DOMAINS) throw new Refused("full");
    const standing: Standing = { parent: root, root: false, privileges: ["taManagement", "taPersonalization"] };
    const domain: Domain = { ...standing, id, owner, ownerChain, provider, signers, apps: new Map(), data };
    this.domains.push(domain);
    return this.aikOf(domain) ? undefined : this.#makeAik(domain);
  }

  #updateDomain(domain: Domain, { changes = {}, provider: named }: Content): Aik | undefined {
    const { checks } = this;
    const { newName = domain.id, newProvider = domain.provider, addSigners = [], dropSigners = [], domainData } =
      changes;
    if (named !== domain.provider) throw new Refused("noDomain");
    const moves = newName !== domain.id || newProvider !== domain.provider;
    this.#refuse("name-taken", moves && this.#has(domain.owner, newProvider, newName), "nameTaken");
    if (!checks.waived("rename")) domain.id = newName;
    if (!checks.waived("new-provider")) domain.provider = newProvider;
    for (const der of addSigners) this.#addSigner(domain, der);
    domain.signers = domain.signers.filter(({ bytes }) => !dropSigners.some((hash) => equal(hash, sha256(bytes))));
    if (domainData && (!ifWellFormed(() => Der.read(domainData)) || checks.waived("key-update"))) {
      throw new Refused("badData");
    }
    domain.data = domainData ?? domain.data;
    const renews = (changes.renewAik && !checks.waived("renew-aik")) || (domainData && !checks.waived("new-keys"));
    const aik = renews || !this.aikOf(domain) ? this.#makeAik(domain) : undefined;
    this.#dropIdleAiks();
    return aik;
  }

  #deleteDomain(domain: Domain, { cascade }: Content): void {
    this.#refuse("not-empty", domain.apps.size > 0 && (!cascade || this.checks.waived("cascade")), "notEmpty");
    this.#shutDown([...domain.apps.keys()]);
    this.domains = this.domains.filter((other) => other !== domain);
    this.#dropIdleAiks();
  }

  #putApp(domain: Domain, id: string, { command, head, content }: Task): void {
    const { dialect } = this.checks;
    const installed = domain.apps.get(id);
    this.#refuse("ta-provider", content.provider !== domain.provider, "taInvalid");
    if (content.signer) this.#addSigner(domain, content.signer);
    const parts = dialect.openTa(head, this.aikOf(domain)!);
    this.#refuse("ta-aik", !parts, "taInvalid");
    const { binary, data } = parts ?? {};
    this.#refuse("ta-content", !!parts && !binary && !data, "invalid");
    this.#refuse("proof", dialect.isProven?.(content, binary ?? installed?.binary) === false, "badId");

    const app: App = { version: content.appVersion ?? "", ...installed, ...binary && { binary }, ...data && { data } };
    if (binary) {
      const said = readPackage(binary, domain.signers.flatMap(({ key }) => key ?? []));
      this.#refuse("ta-signer", !said.signer || said.app !== id, "taInvalid");
      app.version = typeof said.version === "string" ? said.version : content.appVersion ?? "";
      app.signer = domain.signers.find(({ key }) => key === said.signer);
      this.#refuse("ta-version-match", (content.appVersion ?? app.version) !== app.version, "taInvalid");
    }
    if (this.checks.waived("data-only")) app.version = content.appVersion ?? app.version;
    // The profile lets a higher version be installed over a lower one.
    const order = installed && binary && this.checks.has("ta-version")
      ? compareVersions(app.version, installed.version)
      : undefined;
    this.#refuse("ta-version", (order ?? 0) < 0, "taInvalid");
    this.#refuse(
      "ta-twice",
      order === 0 || (command === "InstallTA" && !!installed && order === undefined),
      "taExists",
    );
    if (domain.apps.set(id, app).size > MAX_APPS_PER_DOMAIN) throw new Refused("full");
  }

  /** A preserved TA keeps its personalisation data, and the domain that holds it. */
  #reset(): void {
    const { apps, domains } = this.preserved;
    this.sessions.clear();
    for (const domain of this.domains) {
      const kept = [...domain.apps].filter(([id]) => apps.includes(id));
      domain.apps = new Map(kept.map(([id, app]) => [id, { ...app, stored: undefined }]));
    }
    this.domains = this.domains.filter((domain) => domains.includes(domain.id) || domain.apps.size > 0);
    this.#dropIdleAiks();
  }
}
