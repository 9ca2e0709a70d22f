/** The reference TEE of either dialect: it authenticates a request, has the store carry it out, and answers. */
import { equal, hex } from "../../common/bytes.ts";
import { type AsymmetricKey, generateKey, generateRsaKey, type Key, sha256 } from "../../common/crypto/mod.ts";
import { type Environment, SIMULATOR_NAME } from "../../common/endpoint.ts";
import { isSupportedJwe, signerOf, usualAlgorithm } from "../../common/jose/mod.ts";
import { buildPath, type Certificate, type Identity, validatePath } from "../../common/x509/mod.ts";
import { Outstanding } from "../outstanding.ts";
import { type Draft, open, openContent, type Opened, type Plain, plaintextOf, stateHashes } from "./envelope.ts";
import { chainStatus, parseChain } from "./judge.ts";
import { base64 } from "./messages.ts";
import {
  type Content,
  type DeviceState,
  type Dialect,
  managesTee,
  type Readings,
  type Refusal,
  STEMS,
} from "./model.ts";
import { type Check, Checks } from "./rules.ts";
import { compareVersions, PRESERVED_PROPERTY, publicAik, refuse, Refused, Store } from "./store.ts";

/** The UUID of the default root domain, unless the options give one. */
const DEFAULT_ROOT = "a55a7000-0000-4000-8000-000000000000";

export interface TeeOptions {
  name?: string;
  /** The editions that it speaks; all when absent. */
  editions?: readonly string[];
  identity: Identity;
  firmware?: Identity;
  /** The roots of the TAMs that it serves. "any" is for a tester, which judges a TAM itself. */
  tamRoots: readonly Certificate[] | "any";
  /** The profile's root domain for managing the TEE. */
  management?: { id: string; roots: readonly Certificate[] | "any" };
  /** The UUID of the default root domain, for an OWE that names it. */
  defaultRoot?: string;
  /** The UUID of a domain of the ASN.1 profile that installed the default root, and takes no OTrP requests. */
  installer?: string;
  /** It has the ASN.1 profile's audit domain. */
  audited?: boolean;
  /** The TAs that its maker put in, of which OTrP tells nothing. */
  builtIn?: readonly { app: string; version: string }[];
  /** It keeps no certificates, and asks for them with every request. */
  signerRequired?: boolean;
  readings?: Readings;
  /** Makes a provider's attestation key; by default a new one of the TEE's own type. */
  newAik?(inUse: AsymmetricKey[]): AsymmetricKey;
}

/** What the TEE keeps of one TAM's session. */
interface Session {
  hash?: Uint8Array;
  nonce?: string;
  firmware?: DeviceState["firmware"];
}

/** A TAM that has been authenticated. */
interface Caller {
  owner: string;
  chain: Certificate[];
  management: boolean;
  session: Session;
}

export class Tee {
  /** Makes every request fail so, as a busy or damaged TEE would. */
  trouble?: "busy" | "failed" | "firmware";
  store: Store;
  /** As its image has it. */
  name: string;
  /** The UUID of the default root domain. */
  readonly root: string;
  readonly checks: Checks;
  /** By root domain and owner. */
  readonly #sessions: Outstanding<Session>;
  /** By tid, the chain that opened a session. */
  readonly #chains: Outstanding<Certificate[]>;
  /** By certificate, when its OCSP status runs out. */
  readonly #statuses: Outstanding<number>;
  readonly #editions: readonly string[];

  constructor(
    readonly dialect: Dialect,
    private readonly environment: Environment<string>,
    readonly options: TeeOptions,
  ) {
    const { clock, random, rules } = environment;
    const ownKind = (): AsymmetricKey =>
      options.identity.key.type === "rsa" ? generateRsaKey(2048) : generateKey("P-256", random);
    this.name = options.name ?? SIMULATOR_NAME;
    this.root = options.defaultRoot?.toLowerCase() ?? DEFAULT_ROOT;
    this.checks = new Checks(dialect, rules);
    this.store = new Store(this.checks, options.newAik ?? ownKind);
    this.#editions = options.editions ?? [...dialect.versions.keys()];
    [this.#sessions, this.#chains, this.#statuses] = [
      new Outstanding(clock),
      new Outstanding(clock),
      new Outstanding(clock),
    ];
  }

  /** The response to a signed request, before it is sealed. Any other message is given back as it was read. */
  decide(bytes: Uint8Array): Draft | Plain | undefined {
    const found = new Checks(this.dialect);
    const request = open(bytes, found, this.#editions[0]);
    if (!request || "name" in request) return request;
    if (request.response) return undefined;
    let caller: Caller | undefined;
    try {
      if (this.trouble) throw new Refused(this.trouble);
      caller = this.#authenticate(request, found);
      const content = request.command === "GetDeviceState"
        ? this.#begin(request, caller)
        : this.#command(request, caller);
      return this.#respond(request, caller, content);
    } catch (error) {
      if (error instanceof Refused) return this.#respond(request, caller, {}, error.refusal);
      throw error;
    }
  }

  /** The version in which to answer: the request's, else the highest below it, else the lowest. */
  versionFor(asked: string = ""): string {
    const own = this.#editions.map((edition) => this.dialect.versions.get(edition)!);
    return own.find((version) => compareVersions(version, asked) <= 0) ?? own.at(-1)!;
  }

  #refuse(check: Check, condition: boolean, refusal: Refusal): void {
    refuse(this.checks, check, condition, refusal);
  }

  #authenticate(request: Opened, found: Checks): Caller {
    const { head, jws, command } = request;
    const { management: managing, installer, tamRoots, signerRequired } = this.options;
    this.#refuse("check-version", !!head.version && this.versionFor(head.version) !== head.version, "version");
    const { alg } = jws.signatures[0];
    const unknown = !alg || found.failures.includes("basic-profile");
    this.#refuse("check-signature-alg", unknown, "algorithm");
    this.#refuse("check-structure", !unknown && found.failures.length > 0, "invalid");

    const root = request.root?.toLowerCase() ?? this.root;
    const [management, above] = [root === managing?.id.toLowerCase(), root === installer?.toLowerCase()];
    this.#refuse("no-parent", above, "invalid");
    if (!management && !above && root !== this.root && this.checks.has("root-split")) throw new Refused("invalid");
    const forgets = signerRequired || this.checks.waived("cached-signer");
    const cached = forgets || command === "GetDeviceState" ? [] : this.#chains.get(head.tid ?? "") ?? [];
    const given = parseChain(request.chain);
    const leaf = given[0] ?? cached[0];
    if (!leaf?.key) throw new Refused("invalid");
    this.#refuse("check-signature", !unknown && !signerOf(jws, [leaf.key]), "invalid");

    const roots = management && !this.checks.waived("administrator") ? managing!.roots : tamRoots;
    const chain = buildPath(leaf, [...roots === "any" ? [] : roots, ...given, ...cached]);
    if (roots !== "any") this.#checkTrust(request, chain, roots);
    const owners = this.dialect.ownersOf(leaf);
    const [owner] = owners;
    if (owners.length === 0) throw new Refused("untrusted");
    const key = this.checks.waived("concurrent") ? "" : `${management} ${owner}`;
    const session = this.#sessions.get(key) ?? {};
    this.#sessions.set(key, session);
    this.#chains.set(head.tid ?? "", chain);
    return { owner, chain, management, session };
  }

  #checkTrust({ head, command }: Opened, chain: Certificate[], anchors: readonly Certificate[]): void {
    const time = this.environment.clock.now();
    const trusted = validatePath(chain, { broken: (_, condition) => condition }, {
      anchors,
      time,
      usage: "digitalSignature",
    });
    this.#refuse("check-trust", !trusted, "untrusted");
    const name = hex(sha256(chain[0].bytes));
    if (command === "GetDeviceState" || head.staples) {
      const { fault, until } = chainStatus(chain, head.staples ?? [], time);
      this.#refuse("check-ocsp", trusted && !!fault, "ocsp");
      this.#statuses.set(name, fault ? Infinity : until);
    }
    const until = this.#statuses.get(name) ?? 0;
    this.#refuse("cached-ocsp", trusted && until < time, "ocsp");
    this.#statuses.set(name, until);
  }

  #begin({ head }: Opened, { session }: Caller): Content {
    const { identity, firmware } = this.options;
    const unlisted = head.algorithms?.includes(usualAlgorithm(identity.key)) === false;
    this.#refuse("listed-alg", unlisted, "algorithm");
    session.firmware = firmware && this.dialect.signFirmware(head.tid ?? "", firmware);
    return {};
  }

  #command(request: Opened, caller: Caller): Content {
    const { head, command, jwe } = request;
    const { owner, chain, management, session } = caller;
    const { identity } = this.options;
    this.#refuse("root-split", management !== managesTee(command), "invalid");
    this.#refuse("check-tee", head.tee !== this.name, "otherTee");
    this.#refuse("check-dsihash", !session.hash || !head.stateHash || !equal(head.stateHash, session.hash), "stale");
    this.#refuse("check-nonce", !session.nonce || head.nonce !== session.nonce, "stale");

    const headers = jwe?.recipients.map(({ header }) => header) ?? [];
    this.#refuse("check-enc", headers.some((header) => !isSupportedJwe({ ...header, alg: "dir" })), "algorithm");
    this.#refuse(
      "check-wrap",
      !!jwe && !headers.some((header) => isSupportedJwe({ ...header, enc: "A128GCM" })),
      "algorithm",
    );
    const found = new Checks(this.dialect);
    this.#refuse("check-decryption", !openContent(request, found, [identity.key]), "invalid");
    this.#refuse("check-structure", found.rules.failed, "invalid");
    const { content } = request;
    if (!content) return {};
    this.#refuse("check-did", !!content.did && !equal(content.did, sha256(identity.certificate.bytes)), "otherDevice");
    this.#refuse("check-owner", !this.dialect.ownersOf(chain[0]).includes(content.owner ?? ""), "unauthorised");

    const changed = this.checks.waived("atomic") ? this.store : this.store.copy();
    const aik = changed.carryOut({
      command,
      head,
      content,
      root: this.root,
      owner,
      ownerChain: chain.map(({ bytes }) => bytes),
    });
    if (!this.checks.waived(STEMS[command])) this.store = changed;
    session.hash = undefined;
    return { domain: content.domain, ...aik && { aik: publicAik(aik), aikType: aik.type === "rsa" ? "RSA" : "ECC" } };
  }

  #state({ owner, management, session }: Caller): DeviceState {
    const [certificate, ...authorities] = this.options.identity.ders;
    const { apps: taids, domains: sdids } = this.store.preserved;
    const lists = management ? { properties: [{ [PRESERVED_PROPERTY]: { taids, sdids } }] } : this.store.view(owner);
    const version = this.dialect.versions.get(this.#editions[0])!;
    return { firmware: session.firmware, tee: { name: this.name, version, certificate, authorities, ...lists } };
  }

  #respond(request: Opened, caller: Caller | undefined, result: Content, refusal?: Refusal): Draft {
    const { dialect, options: { identity, readings = {}, signerRequired = false }, environment: { random } } = this;
    const { command, edition, head: { rid = "", tid = "", version, wantsState } } = request;
    const opening = command === "GetDeviceState";
    const code = refusal && dialect.codes[refusal][0];
    const outcome = dialect.name === "otrp"
      ? { status: code ? "fail" : dialect.success, reason: code }
      : { status: code ?? dialect.success };
    const encrypted = caller && !(opening && code);
    const draft: Draft = {
      command,
      edition,
      response: true,
      signer: identity.key,
      recipient: caller?.chain[0].key as Key | undefined,
      // OTrP reuses the request's content key, and so its algorithm.
      ...dialect.name === "otrp" && request.cek?.length === 32 && { cek: request.cek },
      encryption: { random, beside: dialect.name !== "otrp" && readings.agreement !== "header" },
      head: {
        version: this.versionFor(version),
        rid,
        tid,
        signerRequired: opening ? signerRequired : refusal === "ocsp" || undefined,
        algorithms: refusal === "algorithm" ? ["RS256", "ES256"] : undefined,
        ...(opening || !encrypted) ? outcome : dialect.name === "otrp" && { status: outcome.status },
      },
    };
    if (dialect.name === "otrp" && request.cek?.length === 64) {
      Object.assign(draft, { cek: request.cek, encryption: { random, enc: "A256CBC-HS512" } });
    }
    if (!encrypted) return draft;

    const { session } = caller;
    const state = !code && (opening || wantsState)
      ? dialect.state(edition).prepare(this.#state(caller), "json")
      : undefined;
    session.nonce = this.checks.waived("next-nonce") ? "nonce" : base64(random.bytes(16));
    draft.content = {
      ...result,
      ...!opening && outcome,
      did: sha256(identity.certificate.bytes),
      state,
      nonce: session.nonce,
    };
    if (state) session.hash = stateHashes(state.bytes, plaintextOf(dialect, draft)!)[readings.dsihash ?? "wrapped"];
    return draft;
  }
}
