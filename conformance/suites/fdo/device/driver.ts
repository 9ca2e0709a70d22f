/** The manufacturer, the rendezvous server and the owner, all on the one address to which the device comes. */
import { isPrivate, sameKey, testKey } from "../../../../reference/common/crypto/mod.ts";
import { InputError } from "../../../../reference/common/errors.ts";
import { type Holder, holderOf, KEY_KINDS, keyOf } from "../../../../reference/fdo/keys.ts";
import { Manufacturer } from "../../../../reference/fdo/manufacturer.ts";
import { ERROR_CODES, FIRST_TYPES, nameOf } from "../../../../reference/fdo/messages.ts";
import { Owner, type OwnerOptions, type Ownership, ownerSign } from "../../../../reference/fdo/owner.ts";
import { type Alterations, errorFor, seal } from "../../../../reference/fdo/party.ts";
import { testDeviceCa } from "../../../../reference/fdo/pki.ts";
import { Refusal } from "../../../../reference/fdo/refusals.ts";
import { Rendezvous } from "../../../../reference/fdo/rendezvous.ts";
import { addressOf, type Directive, directiveFor, rendezvousInfo } from "../../../../reference/fdo/rendezvous_info.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import { Run } from "../../../../reference/fdo/run.ts";
import type { OwnerAddress } from "../../../../reference/fdo/types.ts";
import { ownerKeyOf } from "../../../../reference/fdo/voucher.ts";
import { readVoucherFile } from "../../../../reference/fdo/voucher_file.ts";
import type { Envelope } from "../../../../reference/fdo/wire.ts";
import type { HookResult, Session } from "../../../engine/mod.ts";
import { codesFor } from "../common/caller.ts";
import { Host } from "../common/host.ts";
import { describeSpoil, type Spoil } from "../common/tampering.ts";
import { passAlong } from "../common/supply.ts";
import { stranger } from "../common/wrong.ts";
import { HookedVerifier } from "./epid.ts";
import type { Onboarding } from "./shape.ts";

/** A voucher for the device, with the keys of its holders where Assay made them. */
export interface Papers extends Ownership {
  holders?: Holder[];
}

export interface Visit extends OwnerOptions {
  alter?: Alterations;
  /** Who signs the rendezvous blob, if not the owner. */
  blobSigner?: Holder;
  /** The owner's addresses in the blob; by default the main link's. */
  addresses?: OwnerAddress[];
  /** The URI of a further link to which the device will be sent. Its hook is told. */
  link?: string;
}

const MAX_REQUESTS = 2000;

export class Bench {
  readonly host: Host;
  /** The voucher that the last finished TO2 left. */
  replacement?: Ownership;
  #papers?: Papers;
  #initialised?: Papers;
  #ended?: Promise<HookResult>;

  constructor(private readonly session: Session<Onboarding>, private readonly fixed?: Ownership) {
    this.host = new Host(session, session.wire);
  }

  get uri(): string {
    return this.session.settings.address ?? this.session.wire.uri;
  }

  /** Of the hook "run", as it was last started. */
  get ended(): Promise<HookResult> | undefined {
    return this.#ended;
  }

  /** Whether Assay gives the device its credentials, and so chooses its directives. */
  get hasDi(): boolean {
    return !this.fixed && !this.session.hasHook("provision");
  }

  /** New credentials for the device where it can be given them, and its one voucher otherwise. */
  provision(): Promise<Papers> {
    return this.fixed ? Promise.resolve(this.fixed) : this.fresh();
  }

  /** For a test that uses the credentials up. */
  async fresh(): Promise<Papers> {
    const { hasHook, hook, skip } = this.session;
    if (this.fixed) {
      skip(
        'It uses the device\'s credentials up, so it needs the hook "run", "start" or "provision", and no fixed voucher.',
      );
    }
    return hasHook("provision")
      ? this.papersFrom(await hook("provision"), 'The output of the hook "provision"')
      : await this.initialise();
  }

  /** DI. Each directive is laid over one that leads to Assay. */
  async initialise(directives: Directive[] = [{}]): Promise<Papers> {
    const { failure, papers } = await this.tryInitialise(directives);
    return papers ?? this.session.inconclusive(`DI did not succeed. ${failure}`);
  }

  async beginDi(directives: Directive[], alter: Alterations): Promise<void> {
    const { entropy, skip } = this.session;
    if (!this.hasDi) {
      skip('It needs DI, which the hook "run" or "start" begins when $ASSAY_ACTION is initialise.');
    }
    this.#initialised = undefined;
    this.host.alter = alter;
    await this.#start("initialise");
    this.host.offer(
      new Manufacturer(this.host.environment, {
        deviceCa: testDeviceCa(entropy),
        rendezvousInfo: rendezvousInfo(...directives.map((more) => ({ ...directiveFor(this.uri), ...more }))),
        keyFor: (form) =>
          testKey(Object.values(KEY_KINDS).findLast(({ type }) => type === form?.type)?.key ?? "P-256", entropy),
        onVoucher: (voucher, maker) => {
          const next = (label: string): Holder => holderOf(stranger(maker.key, entropy, label), maker.publicKey.value);
          const holders = [maker, next("c"), next("d"), next("b")];
          this.#initialised = { voucher: passAlong(voucher, holders), owner: holders[3], holders };
        },
      }),
    );
  }

  async tryInitialise(
    directives: Directive[] = [{}],
    alter: Alterations = {},
  ): Promise<{ failure?: string; papers?: Papers }> {
    await this.beginDi(directives, alter);
    const failure = await this.host.serveUntil(13);
    await this.settle();
    const papers = this.#initialised;
    if (papers && !papers.voucher.certificates && !this.session.hasHook("epid-verify")) {
      this.session.inconclusive(
        'Its DeviceMfgInfo has no certification request, so give its voucher through the hook "provision" or the setting voucher. For EPID, set the hooks "epid-group" and "epid-verify".',
      );
    }
    return failure ? { failure } : { papers };
  }

  papersFrom(file: Uint8Array, source: string): Papers {
    try {
      const { voucher, keys } = readVoucherFile(file);
      const [publicKey, last] = [ownerKeyOf(voucher), keyOf(ownerKeyOf(voucher))];
      const key = keys.find((key) => last && isPrivate(key) && sameKey(key, last));
      if (!key) throw new InputError("The private key of the voucher's last entry must follow it in the file.");
      return { voucher, owner: { key, publicKey } };
    } catch (error) {
      if (error instanceof InputError) this.session.inconclusive(`${source} cannot be used. ${error.message}`);
      throw error;
    }
  }

  /** Registers the papers, and starts the device. The `action` "resume" is a start that does not switch FDO on again. */
  async begin(papers: Papers, visit: Visit = {}, action: "onboard" | "resume" = "onboard"): Promise<void> {
    const { host, host: { environment } } = this;
    const epid = new HookedVerifier(this.session);
    host.prepare = (request) => epid.prepare(request);
    const owner = new Owner(environment, {
      ...visit,
      epid,
      onOnboarded: (_, replacement) => this.replacement = replacement,
    });
    const rendezvous = new Rendezvous(environment, undefined, epid);
    const registration = { addresses: visit.addresses ?? [addressOf(this.uri)], waitSeconds: 3600 };
    const signer = { ...papers, owner: visit.blobSigner ?? papers.owner };
    rendezvous.register(papers.voucher, ownerSign(signer, registration, this.session.entropy.bytes(16)).blob);
    owner.adopt(papers);
    await this.#start(action, visit.link);
    host.alter = visit.alter ?? {};
    host.offer(rendezvous, owner);
  }

  /** Serves until the device sends this message, which is then judged and turned down. The result says why it did not. */
  async reach(type: number, when: (run: Run) => boolean = () => true): Promise<string | undefined> {
    const { host } = this;
    const { envelope } = host.alter;
    let reached = false;
    const stop = (): Envelope => (reached = true, this.error(type, ERROR_CODES.internal));
    host.alter = {
      ...host.alter,
      envelope: (reply, run, plain) =>
        reply.type === type + 1 && when(run) ? stop() : envelope?.(reply, run, plain) ?? reply,
    };
    const failure = await host.serveUntil(255);
    return reached
      ? undefined
      : failure ?? `The device's ${nameOf(host.exchanges.at(-1)?.request.type)} had to be refused.`;
  }

  async mustReach(papers: Papers, type: number, visit?: Visit): Promise<Run> {
    await this.begin(papers, visit);
    const failure = await this.reach(type);
    return failure ? this.session.inconclusive(`A valid run did not succeed. ${failure}`) : this.host.run!;
  }

  /**
   * Runs until the owner would say IsDone, and ends the run there: some devices take their new credentials as they
   * send Done. The result says why it did not get so far.
   */
  async finishServiceInfo(visit?: Visit): Promise<string | undefined> {
    await this.begin(this.#papers ??= await this.provision(), visit);
    return await this.reach(68, ({ conversation }) => conversation.done);
  }

  async mustFinishServiceInfo(visit?: Visit): Promise<Run> {
    const failure = await this.finishServiceInfo(visit);
    return failure ? this.session.inconclusive(`A valid run did not succeed. ${failure}`) : this.host.run!;
  }

  /** Runs TO1 and TO2 to the end. The result says why they did not get there. */
  async onboard(papers: Papers, visit?: Visit): Promise<string | undefined> {
    await this.begin(papers, visit);
    const failure = await this.host.serveUntil(71);
    await this.settle();
    return failure;
  }

  async mustOnboard(papers: Papers, visit?: Visit): Promise<Run> {
    const failure = await this.onboard(papers, visit);
    return failure ? this.session.inconclusive(`A valid run did not succeed. ${failure}`) : this.host.run!;
  }

  /** Each spoilt message must be refused, and the valid run then accepted. */
  async refuses(id: FdoId, spoils: readonly Spoil[]): Promise<void> {
    const papers = await this.provision();
    for (const spoil of spoils) {
      const alter = spoil.alter({ key: () => papers.owner.key, random: this.session.entropy });
      await this.refusal(id, papers, { alter }, spoil);
    }
    await this.mustReach(papers, Math.min(68, Math.max(...spoils.map(({ type }) => proofOfAcceptance(type)))));
  }

  /** `spoil` says what is wrong with the visit, and in which message the device can first see it. */
  async refusal(id: FdoId, papers: Papers, visit: Visit, spoil: Omit<Spoil, "alter">): Promise<void> {
    const { host, session: { rules, inconclusive } } = this;
    const what = describeSpoil(spoil);
    await this.begin(papers, visit);
    await host.must(spoil.type);
    const accepting = spoil.breaks === "fdo/5.5.3/entry-count" ? 62 : proofOfAcceptance(spoil.type);
    let request = await host.next();
    for (let served = 0; request?.type === 62 && accepting === 64 && served < MAX_REQUESTS; served++) {
      if ((await host.answer(request)).type !== 63) {
        inconclusive(`After ${what}, its request for an entry had to be refused.`);
      }
      request = await host.next();
    }
    const previous = host.exchanges.at(-1)!.response.type!;
    if (request) {
      await host.answer(request, request.type === 255 ? undefined : this.error(request.type, ERROR_CODES.internal));
    }
    const begunAgain = FIRST_TYPES.includes(request?.type ?? 0) && request?.type !== accepting;
    const accepted = spoil.type === 71
      ? !request && (await this.settle())?.ok !== false
      : !!request && request.type !== 255 && !begunAgain;
    if (!rules.broken(id, accepted, `${what} was accepted.`)) this.#judgeError(spoil, previous, request?.type === 255);
  }

  error(previous: number | undefined, code: number): Envelope {
    const environment = { ...this.host.environment, alter: undefined };
    return seal(
      errorFor(new Refusal(code, "The test ends here."), previous, environment),
      new Run(0),
      undefined,
      environment,
    );
  }

  /** Gives a device that is a program the time to store what it has learnt and end. */
  async settle(): Promise<HookResult | undefined> {
    const { clock, timeout } = this.session;
    if (!this.#ended) return undefined;
    const late = Promise.withResolvers<undefined>();
    const cancel = clock.after(timeout, () => late.resolve(undefined));
    return await Promise.race([this.#ended, late.promise]).finally(cancel);
  }

  #judgeError(spoil: Omit<Spoil, "alter">, previous: number, sent: boolean): void {
    const { host: { error }, session: { rules } } = this;
    const what = describeSpoil(spoil);
    // 5.5.3 makes the error message itself optional for this one.
    rules.broken(
      "fdo/5.1.1/reports",
      !sent && spoil.breaks !== "fdo/5.5.3/hello-hash",
      `It gave up after ${what} without an error message.`,
    );
    if (!sent || !error) return;
    const codes = spoil.codes ?? codesFor(spoil);
    rules.broken(
      "fdo/5.1.1.1/code",
      !codes.includes(error.code),
      `${what} got code ${error.code}, not ${codes.join(" or ")}.`,
    );
    rules.broken(
      "fdo/5.1.1/previous",
      ![previous, spoil.type].includes(error.previous),
      `The error after ${what} names message ${error.previous}.`,
    );
  }

  async #start(action: string, link?: string): Promise<void> {
    const { hasHook, start } = this.session;
    this.#ended = (await start(hasHook("run") || hasHook("start") ? { action, ...link && { link } } : {})).ended;
  }
}

/** The request that shows that a reply was taken. A device may fetch the entries before it verifies anything. */
function proofOfAcceptance(type: number): number {
  return type === 33 ? 60 : type === 61 || type === 63 ? 64 : type + 1;
}
