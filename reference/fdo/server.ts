/** Sessions, tokens and errors (4.3, 5.1.1) for any set of the server roles. */
import { FramedLink } from "../../transports/framed.ts";
import type { Link, Message as LinkMessage } from "../../transports/link.ts";
import { base64url } from "../common/bytes.ts";
import { answer } from "../common/endpoint.ts";
import { ERROR_CODES, FIRST_TYPES, LAST_TYPES, type Message, protocolOf } from "./messages.ts";
import { errorFor, type FdoEnvironment, seal } from "./party.ts";
import { Gate, Refusal } from "./refusals.ts";
import { type Knowledge, Run } from "./run.ts";
import { type Envelope, fromLink, MAX_MESSAGE_BYTES, streamFramer, toLink } from "./wire.ts";

/** A session that is silent for longer is forgotten. Devices are told to send keep-alives every minute. */
export const SESSION_LIFETIME = 5 * 60_000;
/** Beyond this, the session that has been silent longest is forgotten. */
const MAX_SESSIONS = 10_000;

/** One role's answers. `respond` gets only messages that are in order and sound, and may throw a `Refusal`. */
export interface Responder {
  /** The first message of each protocol that it serves. */
  readonly serves: readonly number[];
  readonly knows?: Knowledge;
  respond(message: Message, run: Run): Message;
}

interface Session {
  token: string;
  run: Run;
  responder: Responder;
  expires: number;
}

export class FdoServer {
  /** In order of expiry. */
  readonly #sessions = new Map<string, Session>();

  /** A `name` goes into every token and error, so that a simulator is known for one on any link. */
  constructor(
    private readonly environment: FdoEnvironment,
    private readonly responders: readonly Responder[],
    private readonly name?: string,
  ) {}

  get sessionCount(): number {
    this.#expire();
    return this.#sessions.size;
  }

  /** Answers HTTP requests or stream messages until the link ends. */
  async serve(link: Link): Promise<void> {
    // On a stream the connection is the session, so a client need not repeat the token.
    let streamToken: string | undefined;
    await answer(new FramedLink(link, streamFramer), (message) => {
      if (message.http) return this.handleHttp(message);
      const request = fromLink("request", message, this.environment.rules);
      const response = this.handle({ ...request, token: request.token ?? streamToken });
      streamToken = response.token;
      return response.type === undefined ? undefined : toLink("stream", "response", response);
    });
  }

  handleHttp(message: LinkMessage): LinkMessage {
    const request = fromLink("request", message, this.environment.rules);
    if (request.type === undefined) {
      return { bytes: new Uint8Array(0), http: { status: message.http?.method === "POST" ? 404 : 405 } };
    }
    return toLink("http", "response", this.handle(request));
  }

  handle(request: Envelope): Envelope {
    const { environment } = this;
    const { type = 0 } = request;
    this.#expire();
    let session = FIRST_TYPES.includes(type) ? undefined : this.#sessions.get(request.token ?? "");
    if (type === 255 && !environment.rules.waived("fdo/5.1.1/empty-reply")) {
      if (session) this.#end(session);
      return { body: new Uint8Array(0) };
    }
    const before = session?.run.last;
    try {
      session = FIRST_TYPES.includes(type) ? this.#begin(type) : this.#resume(session, type);
      return this.#answer(session, request);
    } catch (error) {
      const refusal = error instanceof Refusal ? error : new Refusal(ERROR_CODES.internal, "The server failed.");
      if (session) {
        session.run.last = before;
        this.#end(session);
      }
      if (this.name) refusal.message = `${this.name}: ${refusal.message}`;
      return seal(errorFor(refusal, type, environment), new Run(type), session?.token, environment);
    }
  }

  #answer(session: Session, request: Envelope): Envelope {
    const { run, responder, token } = session;
    if (request.body.length > MAX_MESSAGE_BYTES) throw new Refusal(ERROR_CODES.badBody, "The message is too large.");
    const gate = new Gate(this.environment.rules, request.type);
    const reply = responder.respond(gate.pass(run.receive(request, gate)), run);
    this.#sessions.delete(token);
    if (!LAST_TYPES.includes(reply.type)) {
      this.#sessions.set(token, { ...session, expires: this.environment.clock.now() + SESSION_LIFETIME });
    }
    return seal(reply, run, token, this.environment);
  }

  #begin(type: number): Session {
    const responder = this.responders.find(({ serves }) => serves.includes(type));
    if (!responder) throw new Refusal(ERROR_CODES.badBody, "This server does not run that protocol.");
    const token = ["Bearer", this.name, base64url(this.environment.random.bytes(18))].filter(Boolean).join(" ");
    return { token, run: new Run(type, { ...responder.knows }), responder, expires: 0 };
  }

  #resume(session: Session | undefined, type: number): Session {
    const { rules } = this.environment;
    const fits = (candidate?: Session): boolean => candidate?.run.first === protocolOf(type);
    const found = rules.broken("fdo/4.3/token-required", !fits(session)) ? undefined : session;
    const chosen = rules.waived("fdo/4.3/token-required") ? [...this.#sessions.values()].findLast(fits) : found;
    if (!chosen) throw new Refusal(ERROR_CODES.invalidToken, "The token is missing, unknown or expired.");
    return chosen;
  }

  #end({ token }: Session): void {
    if (!this.environment.rules.waived("fdo/5.1.1/ends")) this.#sessions.delete(token);
  }

  #expire(): void {
    const now = this.environment.clock.now();
    for (const [token, { expires }] of this.#sessions) {
      if (expires > now && this.#sessions.size <= MAX_SESSIONS) return;
      this.#sessions.delete(token);
    }
  }
}
