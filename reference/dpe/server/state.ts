/** What the reference DPE holds: sessions, and the contexts that are bound to them. */
import { bigEndian, concat, hex, toBigInt } from "../../common/bytes.ts";
import { encodeCbor } from "../../common/cbor/mod.ts";
import { generateKey, type OkpKey } from "../../common/crypto/mod.ts";
import { type Random, systemRandom } from "../../common/random.ts";
import { Rules } from "../../common/rules.ts";
import type { Extension } from "../../common/x509/mod.ts";
import { DEFAULT_OIDS, type Oids } from "../certificates.ts";
import { type Cdis, initialCdis, type Scheme, SCHEMES } from "../derivation.ts";
import { limitOf, supports } from "../descriptor.ts";
import { type Args, type CommandName, ERRORS } from "../editions.ts";
import type { SessionId } from "../messages.ts";
import { type Channel, Handshake } from "../noise.ts";
import { type Id, requirements } from "../requirements.ts";
import { type Form, FORMS } from "./forms.ts";

export const LIMITS = { sessions: 256, contexts: 1024, layers: 32, operations: 16, operationBytes: 1 << 20 };

export interface DpeOptions {
  /** The sample profile when absent. */
  form?: Form;
  internalSeed: Uint8Array;
  /** The X25519 key by which clients authenticate it. */
  identity: OkpKey;
  oids?: Oids;
  random?: Random;
  rules?: Rules<Id>;
}

export interface Context extends Cdis {
  simulation: boolean;
  mayDerive: boolean;
  /** The key of the last certificate, which outlives its context. */
  issuer: OkpKey;
  /** Newest first. */
  chain: Uint8Array[];
  /** Inputs that are in no certificate yet. */
  pending: Extension[];
  /** The svn of each layer. */
  versions: ReadonlyMap<number, number>;
}

export interface Operation {
  name: CommandName;
  input: Args;
  /** What is still to be sent, once the input is whole. */
  output?: Args;
}

export interface Session {
  id: SessionId;
  channel?: Channel;
  migratable: boolean;
  /** By handle in hex. The default context has the empty one. */
  contexts: Map<string, Context>;
  operations: Map<string, Operation>;
  /** The migration session that has exported it. */
  exportedBy?: Session;
}

export class Refusal extends Error {
  constructor(readonly code: number = ERRORS.argument) {
    super(`refused with ${code}`);
  }
}

export function refuse(code?: number): never {
  throw new Refusal(code);
}

export const DEFAULT = "";

/** A command changes this only once it can no longer be refused, so an error never costs the client its context. */
export class State {
  readonly sessions: Map<SessionId, Session> = new Map();
  readonly form: Form;
  readonly scheme: Scheme;
  readonly oids: Oids;
  readonly random: Random;
  readonly rules: Rules<Id>;
  /** The session whose real context has used the internal seed. */
  seedUser?: Session;
  #count = 0;

  constructor(readonly options: DpeOptions) {
    this.form = options.form ?? FORMS.sample;
    this.scheme = SCHEMES[this.form.edition.name];
    this.oids = options.oids ?? DEFAULT_OIDS;
    this.random = options.random ?? systemRandom;
    this.rules = options.rules ?? new Rules(requirements);
    const plaintext = this.addSession(0);
    if (this.has("auto-init")) plaintext.contexts.set(DEFAULT, this.initialContext());
  }

  has(ending: string): boolean {
    return supports(this.form.profile, ending);
  }

  /** The profile's limit with this ending, or the reference's own where that is lower. */
  limit(ending: string, own: number = Infinity): number {
    return Math.min(own, limitOf(this.form.profile, ending));
  }

  check(id: Id, condition: boolean, code?: number): void {
    if (this.rules.broken(id, condition)) refuse(code);
  }

  /** Refuses an argument that the profile has no use for. */
  needs(ending: string, given: unknown): void {
    if (given && !this.has(ending)) refuse();
  }

  initialContext(seed?: Uint8Array, simulation: boolean = false): Context {
    const cdis = initialCdis(this.options.internalSeed, seed);
    const issuer = this.scheme.caKey(cdis.attest);
    return { ...cdis, simulation, mayDerive: true, issuer, chain: [], pending: [], versions: new Map() };
  }

  find(session: Session, handle: Uint8Array | undefined): Context {
    if (handle?.length === 0) refuse();
    const key = handle ? hex(handle) : DEFAULT;
    const shared = this.rules.waived(handle ? "dpe/5.7/binding" : "dpe/5.6.1/per-session");
    const owners = shared ? [...this.sessions.values()] : [session];
    return owners.map(({ contexts }) => contexts.get(key)).find(Boolean) ?? refuse();
  }

  drop(session: Session, handle: Uint8Array | undefined): void {
    if (this.rules.waived(handle ? "dpe/5.6/single-use" : "dpe/5.6.1/gone")) return;
    session.contexts.delete(handle ? hex(handle) : DEFAULT);
  }

  /** Gives its new handle, unless it is to be the default context. */
  keep(session: Session, context: Context, byHandle: boolean): Uint8Array | undefined {
    const handle = byHandle ? this.newHandle() : undefined;
    session.contexts.set(handle ? hex(handle) : DEFAULT, context);
    return handle;
  }

  /** The end of a command that used a context. */
  release(session: Session, { handle, retain }: Args, context: Context, out: Args): Args {
    if (!retain && this.rules.waived("dpe/6/consumed")) return out;
    this.drop(session, handle);
    return retain ? { ...out, handle: this.keep(session, context, handle !== undefined) } : out;
  }

  newHandle(): Uint8Array {
    const { handleBytes } = this.form.edition;
    if (this.rules.waived("dpe/5.6/unguessable")) return bigEndian(++this.#count, handleBytes);
    if (this.rules.waived("dpe/5.6/handle-limit")) return concat(this.random.bytes(32), [0]);
    return this.random.bytes(this.rules.waived("dpe/5.6/handle-length") ? 8 : handleBytes);
  }

  addSession(id: SessionId, channel?: Channel, migratable: boolean = false): Session {
    const session = { id, channel, migratable, contexts: new Map(), operations: new Map() };
    this.sessions.set(id, session);
    return session;
  }

  /** Answers a handshake. The ids of migratable sessions have 62 random bits. */
  accept(secret: OkpKey | Uint8Array, { handshake, migratable }: Args): { session: Session; handshake: Uint8Array } {
    if (this.sessions.size > this.limit("sessions", LIMITS.sessions)) refuse(ERRORS.internal);
    const reused = this.rules.waived("dpe/5.7.1/fresh-keys");
    const ephemeral = reused ? this.options.identity : generateKey("X25519", this.random);
    const state = new Handshake({ hash: this.form.edition.noiseHash, ephemeral, secret });
    if (!state.read(handshake!) && !(secret instanceof Uint8Array && this.rules.waived("dpe/5.7.1/derived-psk"))) {
      refuse();
    }
    if (this.rules.waived("dpe/6.2/migratable-ignored")) this.needs("session-migration", migratable);
    migratable = migratable && this.has("session-migration");
    const id = !migratable
      ? ++this.#count
      : this.rules.waived("dpe/5.7.2/unique-ids")
      ? Number(toBigInt(this.random.bytes(2))) | 0x8000
      : toBigInt(this.random.bytes(8)) >> 2n | 1n << 62n;
    const answer = state.write(concat(encodeCbor(id), this.rules.waived("dpe/6.2/session-id") ? [0] : [])) ?? refuse();
    return { session: this.addSession(id, state.split(), migratable), handshake: answer };
  }
}

export type Handler = (state: State, session: Session, args: Args) => Args;
