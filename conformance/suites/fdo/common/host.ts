/** The driver for a peer that is the client. It plays the reference servers, one request at a time. */
import { quote } from "../../../../reference/common/cbor/mod.ts";
import { judgeError } from "../../../../reference/fdo/judge.ts";
import { type Body, FIRST_TYPES, MESSAGES, nameOf } from "../../../../reference/fdo/messages.ts";
import type { Alterations, FdoEnvironment } from "../../../../reference/fdo/party.ts";
import { type Run, UNJUDGED } from "../../../../reference/fdo/run.ts";
import { FdoServer, type Responder } from "../../../../reference/fdo/server.ts";
import { decode } from "../../../../reference/fdo/types.ts";
import { type Envelope, fromLink, streamFramer, toLink } from "../../../../reference/fdo/wire.ts";
import type { Message } from "../../../../transports/link.ts";
import type { Wire } from "../../../engine/mod.ts";
import { explain, type FdoSession, keep, testersEnvironment } from "./shape.ts";

/** So that a client which never gets anywhere cannot hold a test. */
const MAX_REQUESTS = 2000;

export type HostWire = Pick<Wire, "kind" | "framer" | "closed" | "poll" | "send" | "reconnect" | "explain">;

export class Host {
  readonly environment: FdoEnvironment;
  readonly exchanges: { request: Envelope; response: Envelope }[] = [];
  /** Changes to what the servers send. */
  alter: Alterations = {};
  /** The run of the last reply that was no error. */
  run?: Run;
  /** The last error that the client sent. */
  error?: Body<255>;
  /** The client's name for itself, over HTTP. */
  agent?: string;
  /** Work that has to be done before the servers can answer a request. */
  prepare?: (request: Envelope) => Promise<void>;
  #server?: FdoServer;

  constructor(private readonly session: FdoSession, public wire: HostWire) {
    const alter = (): Alterations => this.alter;
    this.environment = testersEnvironment(session, {
      get body(): Alterations["body"] {
        return alter().body;
      },
      plain: (bytes, ...rest) => this.alter.plain?.(bytes, ...rest) ?? bytes,
      envelope: (envelope, run, plain) => {
        if (envelope.type !== 255) this.run = run;
        return this.alter.envelope?.(envelope, run, plain) ?? envelope;
      },
    });
  }

  /** Begins afresh, with no sessions. */
  offer(...responders: Responder[]): void {
    this.#server = new FdoServer(this.environment, responders);
    this.exchanges.length = 0;
    this.run = this.error = undefined;
  }

  /** The next request, or undefined where the client stays silent or has ended. It must then be answered. */
  async next(timeout?: number): Promise<Envelope | undefined> {
    const { wire } = this;
    wire.framer = streamFramer;
    // Until a run begins here, what arrives is left over from an earlier one.
    for (let turnedAway = 0; turnedAway < 8; turnedAway++) {
      const message = await this.#poll(timeout);
      if (!message) return undefined;
      const { type } = fromLink("request", message, UNJUDGED);
      if (this.exchanges.length > 0 || FIRST_TYPES.includes(type!)) return this.#judged(message);
      await (message.http ? wire.send(new Uint8Array(0), { status: 503 }) : wire.reconnect());
    }
    return undefined;
  }

  /** Answers as the servers would, or with `instead`. */
  async answer(request: Envelope, instead?: Envelope): Promise<Envelope> {
    const { wire } = this;
    // On a stream the connection is the session.
    const token = request.token ?? (wire.kind === "http" ? undefined : this.exchanges.at(-1)?.response.token);
    if (!instead) await this.prepare?.(request);
    const response = instead ?? this.#server!.handle({ ...request, token });
    keep(this.exchanges, { request, response });
    explain(wire, request.type, this.run);
    if (wire.kind !== "http" && response.type === undefined) return response;
    const { bytes, http } = toLink(wire.kind, "response", response);
    await wire.send(bytes, http);
    explain(wire, response.type, this.run);
    return response;
  }

  /** Serves until a reply of this type has gone out. The result says why it did not come to that. */
  async serveUntil(type: number, timeout?: number): Promise<string | undefined> {
    for (let served = 0; served < MAX_REQUESTS; served++) {
      const last = this.exchanges.at(-1)?.response.type;
      const request = await this.next(served === 0 ? timeout : undefined);
      if (!request) {
        return last === undefined ? "The client sent nothing." : `The client sent nothing after ${nameOf(last)}.`;
      }
      const response = await this.answer(request);
      // A reply that a test has replaced by one of another type counts as the reply that was due.
      if (response.type === type || (request.type === type - 1 && response.type !== 255)) return undefined;
      if (request.type === 255) {
        return `The client answered ${nameOf(last)} with error ${this.error?.code}, ${
          quote(this.error?.text.slice(0, 200) ?? "")
        }.`;
      }
      if (response.type === 255) return `The client's ${nameOf(request.type)} had to be refused.`;
    }
    return `The client did not come to ${nameOf(type)} in ${MAX_REQUESTS} requests.`;
  }

  /** For a run that the test depends on. */
  async must(type: number, timeout?: number): Promise<Run> {
    const failure = await this.serveUntil(type, timeout);
    return failure ? this.session.inconclusive(`A valid run did not succeed. ${failure}`) : this.run!;
  }

  /** A client on a stream hangs up between its runs, and comes back on a new connection. */
  async #poll(timeout?: number): Promise<Message | undefined> {
    const { wire } = this;
    const message = wire.closed ? undefined : await wire.poll({ closing: true, connecting: true, timeout });
    if (message || !wire.closed) return message;
    await wire.reconnect();
    return await wire.poll({ closing: true, connecting: true, timeout: timeout ?? this.session.timeout });
  }

  #judged(message: Message): Envelope {
    const { rules } = this.session;
    const request = fromLink("request", message, rules);
    const last = this.exchanges.at(-1)?.response;
    this.agent ??= message.http?.headers?.["user-agent"];
    if (message.http && FIRST_TYPES.includes(request.type!) && last) {
      rules.broken(
        "fdo/4.3/token-per-protocol",
        this.exchanges.some(({ response }) => request.token && response.token === request.token),
      );
    }
    if (request.type !== 255) return request;
    if (message.http && last?.token) {
      rules.broken(
        "fdo/5.1.1/error-token",
        !this.exchanges.some(({ response }) => response.token === request.token),
      );
    }
    rules.broken("fdo/5.1.1/empty-reply", last?.type === 255, "The client answered an error with an error.");
    this.error = decode(MESSAGES[255].schema, request.body, rules);
    if (this.error) judgeError(this.error, rules);
    return request;
  }
}
