import { fromHex, fromUtf8, hex, utf8 } from "../../../../reference/common/bytes.ts";
import { keyFromPoint, type OkpKey, parseKeys, unlessRefused } from "../../../../reference/common/crypto/mod.ts";
import type { Certificate } from "../../../../reference/common/x509/mod.ts";
import { describe } from "../../../../reference/dpe/print.ts";
import { judgeChain, type Oids } from "../../../../reference/dpe/certificates.ts";
import { type ClientSession, DpeClient, DpeError, framer, PLAINTEXT } from "../../../../reference/dpe/client.ts";
import { sampleScheme, SCHEMES } from "../../../../reference/dpe/derivation.ts";
import { asSample, limitOf, offers, OPEN_PROFILE, supports } from "../../../../reference/dpe/descriptor.ts";
import { type Args, type CommandName, type Edition, editionNamed, ERRORS } from "../../../../reference/dpe/editions.ts";
import { judgeLimits, judgeSize } from "../../../../reference/dpe/judge.ts";
import { codeName, encodeCommand, type Reply, UNJUDGED, wrappedSize } from "../../../../reference/dpe/messages.ts";
import type { Session, Wire } from "../../../engine/mod.ts";
import type { Facts, ServerShape } from "./shape.ts";

/** A context of the device, with the handle that now stands for it. */
export class Held {
  constructor(private readonly dpe: DpeDriver, public session: ClientSession, public handle?: Uint8Array) {}

  /** Retains the context. After a refusal its handle may or may not be spent, so tests leave it alone. */
  async attempt(name: CommandName, args: Args = {}): Promise<Reply> {
    const reply = await this.dpe.send(this.session, name, { handle: this.handle, retain: true, ...args });
    if (reply.code === 0) this.handle = name === "DeriveChild" ? reply.out.parentHandle : reply.out.handle;
    return reply;
  }

  async use(name: CommandName, args: Args = {}): Promise<Args> {
    const reply = await this.attempt(name, args);
    this.dpe.skipIfGuessed(name, reply.code);
    return succeeded(name, reply);
  }

  async accepts(name: CommandName, args: Args = {}): Promise<boolean> {
    return (await this.attempt(name, args)).code === 0;
  }

  /** Uses up this context, unless `retain` is given. */
  async derive(args: Args = {}): Promise<Held> {
    return new Held(this.dpe, this.session, (await this.use("DeriveChild", this.dpe.deriving(args))).handle);
  }

  /** Whether the device still takes it. It is gone afterwards. */
  alive(): Promise<boolean> {
    return this.accepts("DestroyContext");
  }

  /** Has the device give it a new handle in each way that it can, which must change nothing else. */
  async renew(): Promise<Held> {
    const { dpe } = this;
    if (this.handle && dpe.offers("RotateContextHandle")) await this.use("RotateContextHandle");
    if (dpe.offers("Seal")) await this.use("Seal", { label: dpe.label(), data: new Uint8Array(32) });
    return this;
  }

  /** Another holder of the handle as it is now. */
  copy(): Held {
    return new Held(this.dpe, this.session, this.handle);
  }

  /** Bytes that its CDI determines. */
  async fingerprint(): Promise<Uint8Array | undefined> {
    const { dpe } = this;
    const label = dpe.label();
    if (dpe.has("certify-key")) return (await this.use("CertifyKey", { label })).publicKey;
    if (dpe.has("sealing-public")) return (await this.use("DeriveSealingPublicKey", { label })).publicKey;
    if (!dpe.has("symmetric-sign")) dpe.test.notApplicable("No command shows which key a context has.");
    return (await this.use("Sign", { label, symmetric: true, toBeSigned: dpe.toBeSigned() })).signature;
  }

  /** The judged chain of CertifyKey, leaf first. */
  async chain(args: Args = {}): Promise<Certificate[]> {
    return this.dpe.judge((await this.use("CertifyKey", { label: this.dpe.label(), ...args })).chain);
  }
}

function succeeded(name: CommandName, { code, out }: Reply): Args {
  if (code !== 0) throw new DpeError(`A valid ${name} gets ${codeName(code)}.`, code);
  return out;
}

/** The places in which handles differ. A counter changes one or two. */
export function changingBytes(handles: Uint8Array[]): number {
  return handles[0].filter((byte, at) => handles.some((other) => other[at] !== byte)).length;
}

/** A key file, or the 32 bytes of the key in hex. */
export function x25519Key(file: Uint8Array | undefined): OkpKey | undefined {
  const key = file && unlessRefused(() => parseKeys(file)[0]);
  if (key?.type === "symmetric") return keyFromPoint("X25519", key.k);
  return key?.type === "okp" && key.curve === "X25519" ? key : undefined;
}

export class DpeDriver {
  readonly client: DpeClient;
  readonly edition: Edition;
  readonly key?: OkpKey;
  readonly wire: Wire;
  #sessions: ClientSession[] = [];
  /** In hex; empty for the default context. Without a session to close, each is destroyed after the test. */
  readonly #plaintextHandles = new Set<string>();
  #main?: ClientSession;
  #root?: Held;
  #child?: Held;

  /** `importer` drives the second DPE. */
  constructor(readonly test: Session<ServerShape>, readonly facts: Facts, private readonly importer: boolean = false) {
    const { settings, entropy, rules } = test;
    this.wire = importer ? test.link("importer") : test.wire;
    this.wire.framer = framer;
    this.edition = editionNamed(test.edition);
    this.key = x25519Key(importer ? settings.importerKey : settings.deviceKey);
    const exchange = async (message: Uint8Array): Promise<Uint8Array> => {
      const { bytes } = await this.wire.request(message);
      judgeSize(facts.profile, bytes.length, rules);
      return bytes;
    };
    this.client = new DpeClient(exchange, { edition: this.edition, random: entropy, rules });
    test.defer(() => this.#tidy());
  }

  has(ending: string): boolean {
    return supports(this.facts.profile, ending);
  }

  offers(name: CommandName): boolean {
    return offers(this.edition, this.facts.profile, name);
  }

  limit(ending: string): number {
    return limitOf(this.facts.profile, ending);
  }

  sizeOf({ id }: ClientSession, name: CommandName, args: Args): number {
    return wrappedSize(this.edition, id, encodeCommand(this.edition, name, args).length);
  }

  /** The arguments of InitializeContext. */
  initialising(args: Args = {}): Args {
    const { seed } = this.test.settings;
    return { useDefault: !this.has("context-handles"), seed: seed === undefined ? seed : fromHex(seed), ...args };
  }

  /** Valid arguments of each command that the device has, and that can use a context and retain it. */
  uses(): [CommandName, Args][] {
    const [label, data] = [this.label(), new Uint8Array(32)];
    const all: [CommandName, Args][] = [
      ["CertifyKey", { label }],
      ["Sign", { label, toBeSigned: this.toBeSigned() }],
      ["Seal", { label, data }],
      ["DeriveSealingPublicKey", { label }],
    ];
    return all.filter(([name]) => this.offers(name));
  }

  get oids(): Oids {
    const { internalOid, preMigrationOid, postMigrationOid } = this.test.settings;
    return { internal: internalOid, preMigration: preMigrationOid, postMigration: postMigrationOid };
  }

  /** One of two inputs that differ in all that a derivation takes. */
  input(which: 0 | 1 = 0): Uint8Array {
    const { firstInput, secondInput } = this.test.settings;
    const given = [firstInput, secondInput][which];
    if (given !== undefined) return fromHex(given);
    const { profile } = this.facts;
    const known = asSample(profile, "input-format") ? sampleScheme : profile["input-format"] === OPEN_PROFILE &&
      SCHEMES[this.edition.name];
    return known
      ? known.example(`layer ${which}`, 1 + which)
      : this.test.skip("Assay does not know its input format; set firstInput and secondInput.");
  }

  label(which: 0 | 1 = 0): Uint8Array {
    const given = [this.test.settings.firstLabel, this.test.settings.secondLabel][which];
    if (given !== undefined) return fromHex(given);
    return this.has("any-label") ? utf8(`label ${which}`) : this.test.skip("Set firstLabel and secondLabel.");
  }

  toBeSigned(): Uint8Array {
    return fromHex(this.test.settings.toBeSigned ?? "00".repeat(32));
  }

  /** Ends the test where a refusal may be due only to Assay's guess at what Sign takes. */
  skipIfGuessed(name: CommandName, code: number): void {
    const guessed = !this.test.settings.toBeSigned && !asSample(this.facts.profile, "to-be-signed-format");
    if (name === "Sign" && guessed && code === ERRORS.argument) {
      this.test.skip("Assay does not know its to-be-signed-format; set toBeSigned.");
    }
  }

  /** A profile may lack ECA certificates, though the default is to make one. */
  deriving(args: Args = {}): Args {
    return { input: this.input(), retain: false, createCertificate: this.has("eca-certificates"), ...args };
  }

  judge(chain: Uint8Array[] | undefined, judged: boolean = true): Certificate[] {
    const sample = asSample(this.facts.profile, "leaf-certificate-format");
    const certificates = judgeChain(chain ?? [], judged ? this.test.rules : UNJUDGED, { sample, oids: this.oids });
    if (certificates.length === 0) throw new DpeError("The certificate chain cannot be read.");
    return certificates;
  }

  async send(session: ClientSession, name: CommandName, args: Args = {}): Promise<Reply> {
    if (this.sizeOf(session, name, args) > this.limit("message-size")) {
      throw new DpeError(`Assay's ${name} is larger than the profile's max-message-size.`);
    }
    const reply = await this.client.send(session, name, args);
    const { code, out } = reply;
    judgeLimits(this.facts.profile, out, this.test.rules);
    if (session.channel) {
      this.wire.explain(`${describe(name, args, name, true)}: ${describe(codeName(code), out, name, false)}`);
    }
    if (session.channel || code !== 0) return reply;
    if (args.useDefault) this.#plaintextHandles.add("");
    if (args.handle) this.#plaintextHandles.delete(hex(args.handle));
    for (const handle of [out.handle, out.parentHandle]) if (handle) this.#plaintextHandles.add(hex(handle));
    return reply;
  }

  /** Whether a message is carried out. A DPE that cannot decrypt one may as well stay silent. */
  async executes(session: ClientSession, message: Uint8Array = this.ping(session)): Promise<boolean> {
    return (await this.answerTo(session, message))?.code === 0;
  }

  async answerTo(session: ClientSession, message: Uint8Array): Promise<Reply | undefined> {
    await this.wire.send(message);
    const answer = await this.wire.poll({ closing: true });
    if (this.wire.closed) await this.wire.reconnect();
    const quiet = new DpeClient(() => Promise.reject(), { edition: this.edition });
    return answer && unlessRefused(() => quiet.open(session, undefined, answer.bytes));
  }

  /** A session message that changes nothing. */
  ping(session: ClientSession): Uint8Array {
    if (!this.offers("GetProfile")) this.test.skip("Without GetProfile, Assay has no harmless command to probe with.");
    return this.client.seal(session, encodeCommand(this.edition, "GetProfile", {}));
  }

  /** A session that is closed after the test. */
  async open(args: Args = {}): Promise<ClientSession> {
    const setting = this.importer ? "importerKey" : "deviceKey";
    return this.adopt(
      await this.client.openSession(this.key ?? this.test.skip(`The profile gives no ${setting}.`), args),
    );
  }

  /** As `open`, where a refusal is an answer. */
  opens(args: Args = {}): Promise<boolean> {
    const refused = (error: unknown): boolean => error instanceof DpeError && error.code !== undefined;
    return this.open(args).then(() => true, (error) => refused(error) ? false : Promise.reject(error));
  }

  adopt(session: ClientSession): ClientSession {
    this.#sessions.push(session);
    return session;
  }

  async close(session: ClientSession): Promise<void> {
    await this.client.call(session, "CloseSession");
    this.disown(session);
  }

  /** For a session that has ended, or gone elsewhere. */
  disown(session: ClientSession): void {
    this.#sessions = this.#sessions.filter((one) => one !== session);
  }

  async main(): Promise<ClientSession> {
    return this.#main ??= this.facts.encrypted ? await this.open() : PLAINTEXT;
  }

  /**
   * An initial context. Where the device has used up its seed, it is restarted, which ends all that this driver holds:
   * so a test asks for its root first.
   */
  async root(args: Args = {}, sessionArgs?: Args): Promise<Held> {
    if (!this.offers("InitializeContext")) return await this.restart();
    for (let restarted = false;; restarted = true) {
      const session = sessionArgs ? await this.open(sessionArgs) : await this.main();
      const reply = await this.send(session, "InitializeContext", this.initialising(args));
      if (reply.code !== 0 && !restarted) await this.restart();
      else return new Held(this, session, succeeded("InitializeContext", reply).handle);
    }
  }

  /** A child of the one initial context. The child before it is gone. */
  async child(args: Args = {}): Promise<Held> {
    if (this.#child?.handle) await this.#child.alive();
    const retain = this.has("context-handles") && this.facts.profile["max-contexts-per-session"] !== 1;
    if (!retain || !this.#root) this.#root = await this.root();
    return this.#child = await this.#root.derive({ ...args, retain });
  }

  /** As `child`, in simulation. A DPE need not retain its seed for that (5.6.3), and may have to be restarted. */
  async simulation(): Promise<Held> {
    if (this.#child?.handle) await this.#child.alive();
    const initial = await this.root({ simulation: true });
    return this.#child = await initial.derive();
  }

  /** Gives the context that a device without InitializeContext starts with. */
  async restart(): Promise<Held> {
    const { test, wire } = this;
    // A program starts afresh with its link.
    const output = wire.uri.startsWith("exec")
      ? undefined
      : await test.hook(this.importer ? "reset-importer" : "reset");
    await wire.reconnect();
    [this.#sessions, this.#main, this.#root, this.#child] = [[], undefined, undefined, undefined];
    this.#plaintextHandles.clear();
    this.client.witness.forget();
    if (this.offers("InitializeContext")) return new Held(this, PLAINTEXT);
    const printed = unlessRefused(() => fromHex(fromUtf8(output!)!));
    if (!this.has("auto-init") && !printed?.length) test.skip("The reset hook has to print the first handle, in hex.");
    return new Held(this, await this.main(), this.has("auto-init") ? undefined : printed);
  }

  async #tidy(): Promise<void> {
    const { client, edition } = this;
    const quietly = (session: ClientSession, name: CommandName, args: Args = {}): Promise<unknown> =>
      this.answerTo(session, client.seal(session, encodeCommand(edition, name, args)));
    for (const session of this.#sessions) await quietly(session, "CloseSession");
    for (const handle of this.#plaintextHandles) {
      await quietly(PLAINTEXT, "DestroyContext", { handle: handle ? fromHex(handle) : undefined });
    }
  }
}
