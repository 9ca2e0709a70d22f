/** The reference client. */
import { FramedLink, type Framer } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import { concat } from "../common/bytes.ts";
import { cborFramer, readCbor } from "../common/cbor/mod.ts";
import { type Clock, systemClock } from "../common/clock.ts";
import { generateKey, type OkpKey } from "../common/crypto/mod.ts";
import { type Random, systemRandom } from "../common/random.ts";
import { type Args, type CommandName, type Edition, EDITIONS } from "./editions.ts";
import { Witness } from "./conversation.ts";
import {
  codeName,
  type Command,
  encodeCommand,
  type Reply,
  type SessionId,
  UNJUDGED,
  unwrap,
  wrap,
} from "./messages.ts";
import { type Channel, derivedPsk, Handshake } from "./noise.ts";
import type { Reporter } from "./requirements.ts";

/** A session message is one CBOR item, which is all the framing that a stream needs. */
export const framer: Framer = cborFramer({ bytes: 1 << 20 });

const MAX_RESPONSE_PARTS = 1024;

/** A refusal, which has its error code, or a response that is wrong or missing. */
export class DpeError extends Error {
  override name = "DpeError";

  constructor(message: string, readonly code?: number) {
    super(message);
  }
}

export interface ClientSession {
  id: SessionId;
  /** Absent for the plaintext session. */
  channel?: Channel;
}

export const PLAINTEXT: ClientSession = { id: 0 };

/** Sends a session message and gives the one that answers it. */
export type Exchange = (message: Uint8Array) => Promise<Uint8Array>;

export function overLink(link: Link, timeout: number = 5000, clock: Clock = systemClock): Exchange {
  const framed = new FramedLink(link, framer);
  return async (message) => {
    await framed.write(message);
    const wait = new AbortController();
    const cancel = clock.after(timeout, () => wait.abort(new DpeError(`No response came within ${timeout} ms.`)));
    return (await framed.read(wait.signal).finally(cancel)).bytes;
  };
}

/** Joins the parts of a multi-part message. */
export function joinParts(earlier: Args, part: Args): Args {
  const joined: Record<string, unknown> = { ...earlier, ...part };
  for (const [name, value] of Object.entries(part)) {
    const before = earlier[name as keyof Args];
    if (name !== "operation" && before instanceof Uint8Array) joined[name] = concat(before, value as Uint8Array);
  }
  return joined;
}

/** Await each call before the next. */
export class DpeClient {
  readonly witness: Witness;
  readonly edition: Edition;
  readonly #random: Random;
  readonly #rules: Reporter;

  /** `rules` is told how the DPE departs from the specification. */
  constructor(
    private readonly exchange: Exchange,
    { edition = EDITIONS["r0.6"], random = systemRandom, rules = UNJUDGED }: Partial<
      { edition: Edition; random: Random; rules: Reporter }
    > = {},
  ) {
    [this.edition, this.#random, this.#rules] = [edition, random, rules];
    this.witness = new Witness(edition, rules, UNJUDGED);
  }

  /** The outputs. Throws a `DpeError` unless the command succeeds. */
  async call(session: ClientSession, name: CommandName, args: Args = {}): Promise<Args> {
    const { code, out } = await this.send(session, name, args);
    if (code !== 0) throw new DpeError(`${name} was refused with ${codeName(code)}.`, code);
    return out;
  }

  /** The response, whatever its code, with all its parts. */
  async send(session: ClientSession, name: CommandName, args: Args = {}): Promise<Reply> {
    let { code, out } = await this.sendBytes(session, encodeCommand(this.edition, name, args));
    for (let parts = 1; code === 0 && out.moreData && !args.moreData; parts++) {
      if (parts > MAX_RESPONSE_PARTS) throw new DpeError(`The response has more than ${MAX_RESPONSE_PARTS} parts.`);
      const next = await this.sendBytes(session, encodeCommand(this.edition, name, { operation: out.operation }));
      [code, out] = [next.code, joinParts({ ...out, moreData: false }, next.out)];
    }
    return { code, out };
  }

  /** One exchange, of any bytes as the command. */
  async sendBytes(session: ClientSession, bytes: Uint8Array): Promise<Reply> {
    const command = this.witness.command(session.id, bytes);
    return this.open(session, command, await this.exchange(this.seal(session, bytes)));
  }

  seal({ id, channel }: ClientSession, command: Uint8Array): Uint8Array {
    return wrap(this.edition, id, channel?.commands.encrypt(command) ?? command);
  }

  /** Where a DPE cannot answer within a session, it may give an error in plaintext; never a success. */
  open(session: ClientSession, command: Command | undefined, bytes: Uint8Array): Reply {
    const wrapped = unwrap(this.edition, bytes, this.#rules);
    const sealed = wrapped?.id === session.id && session.channel;
    const plaintext = sealed ? sealed.responses.decrypt(wrapped.message) : wrapped?.id === 0 && wrapped.message;
    const aside = session.channel && !sealed;
    const reply = plaintext && this.witness.reply(session.id, aside ? undefined : command, plaintext);
    if (wrapped) this.#rules.broken("dpe/5.7.1/plaintext", !plaintext || (!!aside && !!reply && reply.code === 0));
    if (!reply || (aside && reply.code === 0)) throw new DpeError("The response cannot be read, or is not authentic.");
    return reply;
  }

  /** Authenticates the DPE by its X25519 key. */
  async openSession(key: OkpKey, args: Args = {}): Promise<ClientSession> {
    return (await this.handshake(key, (handshake) => this.call(PLAINTEXT, "OpenSession", { ...args, handshake })))
      .session;
  }

  /** DeriveChild with a new session for the child. */
  deriveSession(parent: ClientSession, args: Args): Promise<{ session: ClientSession; out: Args }> {
    const psk = derivedPsk(this.edition, parent.channel!, parent.channel!.commands.counter);
    return this.handshake(psk, (handshake) => this.call(parent, "DeriveChild", { ...args, handshake }));
  }

  /** After a lost command or response. */
  async sync({ id, channel }: ClientSession): Promise<void> {
    const { commands, responses } = channel!;
    const { counter = 0 } = await this.call(PLAINTEXT, "SyncSession", { sessionId: id, counter: commands.counter });
    if (counter > responses.counter) responses.counter = BigInt(counter);
  }

  /** `carry` takes the initiator's message to the DPE. */
  async handshake(
    secret: OkpKey | Uint8Array,
    carry: (handshake: Uint8Array) => Promise<Args>,
  ): Promise<{ session: ClientSession; out: Args }> {
    const state = new Handshake({
      hash: this.edition.noiseHash,
      ephemeral: generateKey("X25519", this.#random),
      secret,
    });
    const first = state.write();
    if (!first) throw new DpeError("The DPE's key is not a usable X25519 key.");
    const out = await carry(first);
    const payload = out.handshake && state.read(out.handshake);
    if (!payload) throw new DpeError("The responder has not proved that it has the DPE's key.");
    const { item, flaws } = readCbor(payload);
    const id = item?.type === "int" && item.value > 0 ? item.value : undefined;
    const wrong = id === undefined || flaws.length > 0;
    this.#rules.broken("dpe/6.2/session-id", wrong, "The handshake's payload is not just a session's id.");
    if (id === undefined) throw new DpeError("The handshake carries no session id.");
    return { session: { id, channel: state.split() }, out };
  }
}
