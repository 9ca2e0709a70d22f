import { hex, toBigInt, utf8 } from "../../../../../reference/common/bytes.ts";
import { keyToPem, toSpki } from "../../../../../reference/common/crypto/mod.ts";
import { formatUuid, randomUuid } from "../../../../../reference/common/uuid.ts";
import type { CertificateOptions, Identity } from "../../../../../reference/common/x509/mod.ts";
import { OTRP_TYPE } from "../../../../../reference/tee/http.ts";
import {
  type Draft,
  errorOf,
  open,
  type Opened,
  type Plain,
  toBytes,
} from "../../../../../reference/tee/otrp/envelope.ts";
import { Manager } from "../../../../../reference/tee/otrp/manager.ts";
import {
  type DeviceState,
  type Dialect,
  type Order,
  type Readings,
  type Refusal,
  STEMS,
  type TaInformation,
} from "../../../../../reference/tee/otrp/model.ts";
import { packageTa } from "../../../../../reference/tee/otrp/package.ts";
import { type Check, Checks, idOf } from "../../../../../reference/tee/otrp/rules.ts";
import { type Holder, type TestPki, testPki } from "../../../../../reference/tee/pki.ts";
import type { Matchers } from "../../../../engine/expect.ts";
import type { Session } from "../../../../engine/mod.ts";
import { Relay } from "../../relay.ts";
import { rootsIn } from "../common.ts";
import { type DraftTamper, sealWith } from "../tampering.ts";
import type { TeeShape } from "./shape.ts";

export interface Answer {
  /** Undefined for a success. */
  error?: string;
  response?: Opened;
}

/** A domain of a new provider, and a TA for it. */
export interface Place {
  provider: string;
  domain: string;
  uuid: Uint8Array;
  app: string;
}

export interface Attempt extends DraftTamper {
  by?: Manager;
}

const QUERY: Order = { command: "GetDeviceState" };

/** The domains, TAs and keys of a state, in a form that can be compared. */
export function holdings({ tee: { domains = [], aiks = [] } }: DeviceState): string[] {
  return [
    ...domains.map(({ id, provider, apps }) =>
      `${id} of ${provider} with [${apps.map(({ id, version = "" }) => `${id} ${version}`).sort()}]`
    ),
    ...aiks.map(({ provider, key }) => `key ${hex(toSpki(key).subarray(-12))} of ${provider}`),
  ].sort();
}

/** Assay as one TAM or several. */
export class Driver {
  readonly checks: Checks;
  readonly relay: Relay;
  readonly pki: TestPki;
  readonly tam: Manager;
  /** Those whose last response held the state. */
  readonly #current = new Set<Manager>();
  readonly #creators = new Set<Manager>();
  readonly #roots = new Map<Manager, string | undefined>();
  /** The response that `refuses` got last. */
  #refusal?: Opened;

  constructor(readonly dialect: Dialect, private readonly session: Session<TeeShape>, readonly readings: Readings) {
    this.checks = new Checks(dialect, session.rules);
    this.relay = new Relay(session, OTRP_TYPE);
    this.pki = testPki(session.settings.tamKeys, session.settings.pkiSecret);
    this.tam = this.manager("tam");
    session.defer(() => this.#cleanUp());
  }

  expect<T>(check: Check, seen: T, what: string): Matchers<T> {
    return this.session.expect(idOf(this.dialect, check)!, seen, what);
  }

  manager(
    holder: Holder,
    { pki = this.pki, identity = pki.identity(holder), root }: { pki?: TestPki; identity?: Identity; root?: string } =
      {},
  ): Manager {
    const { settings, clock, entropy, edition } = this.session;
    const manager = new Manager(this.dialect, entropy, {
      identity,
      edition,
      readings: this.readings,
      staples: () => pki.staple(holder, identity, clock.now()),
      trust: {
        time: clock.now(),
        teeRoots: rootsIn(settings.teeRoots),
        firmwareRoots: rootsIn(settings.firmwareRoots),
      },
    });
    this.#roots.set(manager, root);
    return manager;
  }

  /** A certificate of the TAM that no device has seen, so that no cache holds it or is spoilt by it. */
  renewed(changes: Partial<CertificateOptions> = {}, holder: Holder = "tam"): Identity {
    return this.pki.issue(holder, { serial: toBigInt(this.session.entropy.bytes(12)) + 1n, ...changes });
  }

  async ask(bytes: Uint8Array, checks: Checks = this.checks): Promise<Opened | Plain | undefined> {
    const reply = await this.relay.ask(bytes);
    checks.broken("answers", !reply, "A request got no response.");
    return reply && open(reply, checks, this.session.edition);
  }

  async send(draft: Draft, attempt: Attempt = {}, checks: Checks = this.checks): Promise<Answer> {
    const { by = this.tam } = attempt;
    if (draft.command === "CreateSD") this.#creators.add(by);
    const bytes = sealWith(this.dialect, draft, attempt);
    by.conversation.sent(draft);
    this.#current.delete(by);
    const response = await this.ask(bytes, checks);
    if (!response || "name" in response) return { error: response?.error ?? "no response" };
    if (checks.broken("naming", !response.response, "A TEE sends no request.")) return { error: "a request" };
    by.read(response, checks);
    if (response.content?.state) this.#current.add(by);
    if (response.plaintext) this.session.wire.explain(new TextDecoder().decode(response.plaintext));
    return { error: errorOf(this.dialect, response), response };
  }

  /** Opens a session first where the command needs one. */
  async draft(order: Order, by: Manager = this.tam): Promise<Draft> {
    if (order.command !== "GetDeviceState" && !this.#current.has(by)) await this.state(by);
    return by.draft({ root: this.#roots.get(by), ...order });
  }

  async try(order: Order, attempt: Attempt = {}): Promise<Answer> {
    return await this.send(await this.draft(order, attempt.by), attempt);
  }

  /** A valid request on whose success the test depends. */
  async do(order: Order, attempt: Attempt = {}): Promise<Opened> {
    const { error, response } = await this.try(order, attempt);
    const message = `A valid ${order.command} got ${error ?? "a response that cannot be read"}.`;
    if (response && !error && (order.command !== "GetDeviceState" || response.content?.state)) return response;
    this.checks.broken(STEMS[order.command], !!error, message);
    return this.session.inconclusive(message);
  }

  async state(by: Manager = this.tam): Promise<DeviceState> {
    return (await this.do(QUERY, { by })).content!.state!.value;
  }

  /** Expects one of the refusals, and that the state of `witness` stays as it was. */
  async refuses(
    check: Check,
    what: string,
    order: Order,
    refusals: Refusal[],
    attempt: Attempt = {},
    witness: Manager = this.tam,
  ): Promise<boolean> {
    const before = holdings(this.#current.has(witness) ? witness.conversation.state! : await this.state(witness));
    const { error = "a success", response } = await this.try(order, attempt);
    this.#refusal = response;
    const codes = [...new Set(refusals.flatMap((refusal) => this.dialect.codes[refusal]))];
    const refused = this.expect(check, error, `the answer to ${order.command} ${what}`).toBeOneOf(codes);
    return this.expect(check, holdings(await this.state(witness)), "the state after it").toBe(before) && refused;
  }

  /** Expects a command under a certificate with no OCSP data to be refused, with a request for that data. */
  async asksForStatus(order: Order, attempt: Attempt): Promise<boolean> {
    const what = "under a new certificate with no OCSP data";
    if (!await this.refuses("cached-ocsp", what, order, ["ocsp"], attempt)) return false;
    const asked = this.#refusal?.head.signerRequired ?? this.#refusal?.content?.signerRequired;
    return this.expect("cached-ocsp", asked, `signerreq in the refusal of ${order.command}`).toBe(true);
  }

  place(by: Manager = this.tam): Place {
    const { dialect, session: { entropy } } = this;
    const name = `assay-${hex(entropy.bytes(6))}`;
    const [provider, uuid] = [dialect.providerId(name), randomUuid(entropy)];
    return {
      provider,
      domain: dialect.domainId(by.owner, provider, `sd.${name}`, this.readings),
      uuid,
      app: dialect.appId(uuid),
    };
  }

  signer(holder: Holder = "provider"): Uint8Array {
    return this.pki.identity(holder).certificate.bytes;
  }

  create({ provider, domain }: Place): Order {
    return { command: "CreateSD", provider, domain, signer: this.signer() };
  }

  /** A new place whose domain exists, and holds its TA if a version is given. */
  async prepare(version?: string): Promise<Place> {
    const place = this.place();
    const install = version && await this.ta("InstallTA", place, version);
    await this.do(this.create(place));
    if (install) await this.do(install);
    return place;
  }

  /** The form of a TA is each TEE's own, so a vendor's hook makes one. */
  async ta(
    command: "InstallTA" | "UpdateTA",
    { provider, domain, uuid, app }: Place,
    version: string,
    holder: Holder = "provider",
  ): Promise<Order> {
    const { settings, hook, entropy } = this.session;
    const identity = this.pki.identity(holder);
    const binary = settings.assayTas
      ? packageTa(app, version, entropy.bytes(32), identity.key)
      : await hook("package", { uuid: formatUuid(uuid), version }, utf8(keyToPem(identity.key) + identity.pem));
    if (binary.length === 0) this.session.inconclusive('The hook "package" printed no TA.');
    return { command, provider, domain, app, appVersion: version, binary };
  }

  /** Every command in an order in which each succeeds. */
  async lifeCycle(place: Place = this.place()): Promise<Order[]> {
    const { settings, hasHook, note } = this.session;
    const { provider, domain, app } = place;
    const withTas = settings.assayTas || hasHook("package");
    if (!withTas) note("The TA commands were not tried, for want of the hook package.");
    return [
      this.create(place),
      { command: "UpdateSD", provider, domain, changes: { addSigners: [this.signer("successor")] } },
      ...withTas
        ? [await this.ta("InstallTA", place, "1"), await this.ta("UpdateTA", place, "2"), {
          command: "DeleteTA" as const,
          domain,
          app,
        }]
        : [],
      { command: "DeleteSD", domain, cascade: false },
    ];
  }

  /** Spoils each command in each way, and then sends it unspoilt. */
  async refusesEvery(
    check: Check,
    refusals: Refusal[],
    spoils: Record<string, DraftTamper>,
    more: Order[] = [],
  ): Promise<void> {
    for (const order of [...more, ...await this.lifeCycle()]) {
      for (const [what, spoil] of Object.entries(spoils)) {
        if (!await this.refuses(check, what, order, refusals, spoil)) return;
      }
      await this.do(order);
    }
  }

  /** The unprivileged query for a TA. */
  async information(app: string, provider: string, version?: string): Promise<Partial<TaInformation>> {
    const { information, versions } = this.dialect;
    const reply = await this.ask(
      toBytes(information.request(app, provider, version ?? versions.get(this.session.edition)!)),
    );
    if (!reply || !("name" in reply) || reply.error) {
      return { error: reply && "name" in reply ? reply.error : "no such response" };
    }
    const aik = this.tam.conversation.aikOf(provider);
    return information.readResponse(reply.body, this.checks, aik && [aik]) ?? { error: "an unreadable response" };
  }

  /** Assay's TAMs own no domains but those of its tests. */
  async #cleanUp(): Promise<void> {
    const quiet = new Checks(this.dialect);
    for (const by of this.#creators) {
      const refresh = (): unknown => this.#current.has(by) || this.send(by.draft(QUERY), { by }, quiet);
      await refresh();
      for (const { id } of by.conversation.state?.tee.domains ?? []) {
        await refresh();
        await this.send(by.draft({ command: "DeleteSD", domain: id, cascade: true }), { by }, quiet);
      }
    }
  }
}
