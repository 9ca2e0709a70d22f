/** The reference DPE. */
import { FramedLink } from "../../../transports/framed.ts";
import type { Link } from "../../../transports/link.ts";
import { answer } from "../../common/endpoint.ts";
import { aesCtr } from "../../common/crypto/mod.ts";
import { bigEndian, concat, hex } from "../../common/bytes.ts";
import { Rules } from "../../common/rules.ts";
import { issue } from "../pki.ts";
import { framer } from "../client.ts";
import { offers } from "../descriptor.ts";
import { type Args, type CommandName, ERRORS, IN_PLAINTEXT } from "../editions.ts";
import { encodeReply, MAX_MESSAGE_BYTES, missingFrom, readCommand, unwrap, wrap, wrappedSize } from "../messages.ts";
import { CipherState, LAST_COUNTER } from "../noise.ts";
import { requirements } from "../requirements.ts";
import * as contexts from "./contexts.ts";
import { inParts } from "./multi_part.ts";
import * as sealing from "./sealing.ts";
import * as sessions from "./sessions.ts";
import { type DpeOptions, type Handler, Refusal, refuse, type Session, State } from "./state.ts";

const HANDLERS: Record<CommandName, Handler> = {
  GetProfile: ({ form }) => ({ descriptor: form.descriptor }),
  ...contexts,
  ...sealing,
  ...sessions,
};

/** Arguments of the later editions that the reference does not offer. It has one locality, and ignores that. */
const UNSUPPORTED = ["allowExport", "exportCdi", "recursive", "additionalInput"] as const;
export class Dpe {
  #state: State;

  constructor(private readonly options: DpeOptions) {
    this.#state = new State(options);
  }

  /** As a system reset: every session ends, and the internal seed can be used again. */
  reset(): void {
    this.#state = new State(this.options);
  }

  /** Where there is neither InitializeContext nor a default context: makes the context that the first client is handed. */
  addRoot(handle: Uint8Array): void {
    this.#state.sessions.get(0)!.contexts.set(hex(handle), this.#state.initialContext());
  }

  /** A self-signed certificate for the key that signs the first layer's, which a manufacturer would certify. */
  rootCertificate(seed?: Uint8Array): Uint8Array {
    const { issuer } = this.#state.initialContext(seed);
    return issue(issuer, issuer, { ca: true, policies: [] });
  }

  /** Answers on a link until it closes. Sessions outlast it. */
  serve(link: Link): Promise<void> {
    return answer(new FramedLink(link, framer), ({ bytes }) => ({ bytes: this.receive(bytes) }));
  }

  /** The answer to any bytes. What cannot be answered within its session gets an error in plaintext. */
  receive(bytes: Uint8Array): Uint8Array {
    const { form: { edition }, sessions, rules } = this.#state;
    const error = (code: number): Uint8Array => encodeReply(edition, undefined, { code, out: {} });
    const framing = new Rules(requirements);
    const wrapped = unwrap(edition, bytes, framing);
    const session = wrapped && !framing.failed ? sessions.get(wrapped.id) : undefined;
    if (!session || rules.broken("dpe/5.7.2/quiescent", session.exportedBy !== undefined)) {
      return wrap(edition, 0, error(ERRORS.command));
    }
    const { id, channel } = session;
    if (!channel) return wrap(edition, 0, this.execute(session, wrapped!.message));
    if (rules.broken("dpe/5.7.1/exhausted", channel.commands.counter >= LAST_COUNTER)) {
      return wrap(edition, id, channel.responses.encrypt(error(edition.exhausted)));
    }
    const command = channel.commands.decrypt(wrapped!.message) ??
      this.#decryptCarelessly(channel.commands, wrapped!.message);
    if (!command) return wrap(edition, 0, error(ERRORS.command));
    return wrap(edition, id, channel.responses.encrypt(this.execute(session, command)));
  }

  /** From a command's plaintext to the response's. */
  protected execute(session: Session, bytes: Uint8Array): Uint8Array {
    const state = this.#state;
    const { edition, profile } = state.form;
    const encoding = new Rules(requirements);
    const command = readCommand(edition, bytes, encoding);
    const name = command?.name;
    try {
      if (!name || !offers(edition, profile, name)) refuse(ERRORS.command);
      const exposed = session.id === 0 && state.has("encrypted-sessions") && !IN_PLAINTEXT.includes(name);
      state.check("dpe/5.7.1/encrypted-only", exposed, ERRORS.command);
      const { args, unknown, mistyped } = command;
      state.check("dpe/5.9.4/types", mistyped.length > 0);
      if (encoding.findings.some(({ requirement }) => requirement !== "dpe/5.9.4/types")) refuse(ERRORS.command);
      const multiPart = profile["uses-multi-part-messages"] === true;
      state.check("dpe/6/unknown-argument", unknown.length > 0);
      if (UNSUPPORTED.some((one) => args[one]) || (!multiPart && ("moreData" in args || args.operation))) refuse();
      const run = (whole: Args): Args => {
        if (missingFrom(edition, { ...command, args: whole, mistyped: [] }).length > 0) refuse();
        return this.run(session, name, whole);
      };
      const before = new Map(session.contexts);
      const reply = encodeReply(edition, name, {
        code: 0,
        out: multiPart ? inParts(state, session, name, args, run) : run(args),
      });
      const most = state.rules.waived("dpe/7.2/message-size")
        ? Infinity
        : state.limit("message-size", MAX_MESSAGE_BYTES);
      if (wrappedSize(edition, session.id, reply.length) <= most) return reply;
      session.contexts = before;
      return refuse(ERRORS.internal);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return encodeReply(edition, name, { code: error.code, out: {} });
    }
  }

  /** Carries out a whole, well-formed command. Throws a `Refusal`. */
  protected run(session: Session, name: CommandName, args: Args): Args {
    return HANDLERS[name](this.#state, session, args);
  }

  /** Only where a rule is waived: under the last counter again, or without checking the tag. */
  #decryptCarelessly({ key, counter }: CipherState, message: Uint8Array): Uint8Array | undefined {
    const { rules } = this.#state;
    if (rules.waived("dpe/5.7.1/order") && counter > 0) return new CipherState(key, counter - 1n).decrypt(message);
    if (!rules.waived("dpe/5.7.1/integrity")) return undefined;
    return aesCtr(key, concat(bigEndian(counter, 12), bigEndian(2, 4)), message.subarray(0, -16));
  }
}
