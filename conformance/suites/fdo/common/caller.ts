/** The driver of the three server suites. It plays the reference client, and may spoil one message of it. */
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import { type Exchange, RunFailure } from "../../../../reference/fdo/client.ts";
import { judgeError } from "../../../../reference/fdo/judge.ts";
import {
  type Body,
  ERROR_CODES,
  FIRST_TYPES,
  isEncrypted,
  MESSAGES,
  type MessageType,
  nameOf,
  schemaOf,
} from "../../../../reference/fdo/messages.ts";
import type { Alterations, FdoEnvironment } from "../../../../reference/fdo/party.ts";
import { codeFor } from "../../../../reference/fdo/refusals.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import { type Run, UNJUDGED } from "../../../../reference/fdo/run.ts";
import { decode } from "../../../../reference/fdo/types.ts";
import { type Envelope, fromLink, streamFramer, toLink } from "../../../../reference/fdo/wire.ts";
import type { LinkKind } from "../../../../transports/link.ts";
import type { Wire } from "../../../engine/mod.ts";
import { explain, type FdoSession, keep, testersEnvironment } from "./shape.ts";
import { describeSpoil, type Means, type Spoil } from "./tampering.ts";

/** A client's whole business with the server, and the key that signs each of its runs. */
export interface Script {
  play(environment: FdoEnvironment, exchange: Exchange): Promise<unknown>;
  key: Means["key"];
}

export interface PlayOptions {
  alter?: Alterations;
  wire?: Wire;
  /** Stops, as a success, in place of sending this message. */
  before?: MessageType;
  /** Stands between the client and the wire. */
  through?(exchange: Exchange): Exchange;
}

export interface Played {
  /** Why it did not get to its end. */
  failure?: string;
  /** The last run. */
  run?: Run;
  exchanges: { request: Envelope; response: Envelope }[];
}

export interface ServerFacts {
  kind: LinkKind;
  simulator: boolean;
}

/** Thrown from within a script, to stop it as a success. */
export class Halt extends Error {}

export class Caller {
  constructor(private readonly session: FdoSession) {}

  /** A server that hangs up gives an envelope without a type. */
  async exchange(request: Envelope, wire: Wire = this.session.wire, run?: Run): Promise<Envelope> {
    const stream = wire.kind !== "http";
    wire.framer = streamFramer;
    if (wire.closed || (stream && FIRST_TYPES.includes(request.type!))) await wire.reconnect();
    const { bytes, http } = toLink(wire.kind, "request", request);
    await wire.send(bytes, http);
    explain(wire, request.type, run);
    if (stream && request.type === 255) return { body: new Uint8Array(0) };
    const reply = await wire.poll({ closing: true });
    if (reply) return fromLink("response", reply, this.session.rules);
    if (wire.closed) return { body: new Uint8Array(0) };
    return wire.giveUp(`Waited ${this.session.timeout} ms in vain for the answer to ${nameOf(request.type)}.`);
  }

  async play(script: Script, options: PlayOptions = {}): Promise<Played> {
    const { alter, before, wire = this.session.wire, through = (exchange) => exchange } = options;
    const played: Played = { exchanges: [] };
    const environment = testersEnvironment(this.session, {
      ...alter,
      envelope(envelope, run, plain): Envelope {
        explain(wire, played.exchanges.at(-1)?.response.type, played.run = run);
        if (envelope.type === before) throw new Halt();
        return alter?.envelope?.(envelope, run, plain) ?? envelope;
      },
    });
    const exchange = through(async (request) => {
      const response = await this.exchange(request, wire, played.run);
      keep(played.exchanges, { request, response });
      return response;
    });
    try {
      await script.play(environment, exchange);
    } catch (error) {
      if (error instanceof RunFailure) played.failure = error.message;
      else if (!(error instanceof Halt)) throw error;
    }
    return played;
  }

  /** For a run that the test depends on. */
  async must(script: Script, options?: PlayOptions): Promise<Played & { run: Run }> {
    const { failure, run, exchanges } = await this.play(script, options);
    if (failure) this.session.inconclusive(`A valid run did not succeed. ${failure}`);
    return { run: run!, exchanges };
  }

  /** For a run whose success is the rule. */
  async succeeds(id: FdoId, what: string, script: Script, options?: PlayOptions): Promise<Played> {
    const played = await this.play(script, options);
    this.session.rules.broken(id, played.failure !== undefined, `With ${what}: ${played.failure}`);
    return played;
  }

  /** Each spoilt message must be refused, and then the valid run accepted. */
  async refuses(id: FdoId, script: Script, spoils: readonly Spoil[], control: PlayOptions = {}): Promise<void> {
    for (const spoil of spoils) await this.refusal(id, script, spoil);
    await this.must(script, control);
  }

  /** The error's form, code and status, and the end of the session, are each judged under their own rule. */
  async refusal(id: FdoId, script: Script, spoil: Spoil): Promise<Body<255> | undefined> {
    const { rules, wire } = this.session;
    const { request, response, valid } = await this.#sendSpoilt(script, spoil);
    const accepted = response.type !== undefined && response.type !== 255;
    if (rules.broken(id, accepted, `${describeSpoil(spoil)} was accepted.`)) return undefined;
    // A message for another version has another URL, which the server need not have.
    if (spoil.breaks === "fdo/1.1/version") return undefined;
    const error = this.judgeRefusal(request, response, spoil.codes ?? codesFor(spoil), describeSpoil(spoil));
    const identified = request.token !== undefined && request.token === valid.token;
    if (identified && !wire.closed) await this.judgeEnded(valid);
    return error;
  }

  judgeRefusal(request: Envelope, response: Envelope, codes: readonly number[], what: string): Body<255> | undefined {
    const { rules } = this.session;
    const seen = response.status ? `HTTP status ${response.status}` : "a closed connection";
    if (rules.broken("fdo/5.1.1/reports", response.type !== 255, `${what} got ${seen}, and no error message.`)) {
      return undefined;
    }
    const error = decode(MESSAGES[255].schema, response.body, rules);
    if (!error) return undefined;
    judgeError(error, rules, request.type);
    rules.broken(
      "fdo/5.1.1.1/code",
      !codes.includes(error.code),
      `${what} got code ${error.code}, not ${codes.join(" or ")}.`,
    );
    return error;
  }

  /** The message that was due must no longer be taken. */
  async judgeEnded(valid: Envelope): Promise<void> {
    const { type } = await this.exchange(valid);
    this.session.rules.broken(
      "fdo/5.1.1/ends",
      type === valid.type! + 1,
      `After the error, ${nameOf(valid.type)} was still answered.`,
    );
  }

  /** Plays up to a message, and gives it ready to send. */
  async upTo(script: Script, type: MessageType): Promise<Envelope> {
    let due: Envelope | undefined;
    await this.must(script, {
      through: (exchange) => (request) =>
        request.type === type ? (due = request, Promise.reject(new Halt())) : exchange(request),
    });
    return due ?? this.session.inconclusive(`The run never came to ${nameOf(type)}.`);
  }

  async #sendSpoilt(script: Script, spoil: Spoil): Promise<Record<"request" | "response" | "valid", Envelope>> {
    const { entropy } = this.session;
    const { type } = spoil;
    const alter = spoil.alter({ key: script.key, random: entropy });
    let valid: Envelope | undefined;
    let intended: Uint8Array;
    const change = alter.body?.[type] as ((body: unknown, run: Run) => unknown) | undefined;
    const { exchanges } = await this.must(script, {
      alter: {
        plain: alter.plain,
        body: {
          [type]: (body: never, run: Run) => (intended = schemaOf(type).encode(body), change?.(body, run) ?? body),
        },
        envelope(envelope, run, plain): Envelope {
          if (envelope.type === type) {
            valid = { ...envelope, body: isEncrypted(type) ? run.tunnel!.seal(intended, "device", entropy) : intended };
          }
          return alter.envelope?.(envelope, run, plain) ?? envelope;
        },
      },
      through: (exchange) => async (request) => {
        const response = await exchange(request);
        if (valid) throw new Halt();
        return response;
      },
    });
    return valid
      ? { ...exchanges.at(-1)!, valid }
      : this.session.inconclusive(`The run never came to ${nameOf(type)}.`);
  }
}

/** 5.1.1.1 does not say which of its two general codes goes with these. */
const EITHER_CODE: readonly FdoId[] = [
  "fdo/5/order",
  "fdo/3.3.3/sig-info",
  "fdo/4.4/format",
  "fdo/4.4/algorithm",
  "fdo/4.4/integrity",
  "fdo/3.2/range",
  "fdo/3.3.2/length",
];

export function codesFor({ breaks, type }: Pick<Spoil, "breaks" | "type">): number[] {
  if (breaks === "fdo/3.3.13/format") return [ERROR_CODES.badBody, ERROR_CODES.invalidVoucher];
  if (EITHER_CODE.includes(breaks)) return [ERROR_CODES.badBody, ERROR_CODES.invalidMessage];
  return [codeFor(breaks, type) ?? ERROR_CODES.invalidMessage];
}

/** Sends a first message, and takes its reply or any error as proof of an FDO server. */
export async function identifyServer(
  session: FdoSession,
  hello: Envelope,
): Promise<{ identity: Record<string, string>; simulator: boolean; facts: ServerFacts }> {
  const { wire } = session;
  wire.framer = streamFramer;
  if (wire.kind !== "http") await wire.reconnect();
  const { bytes, http } = toLink(wire.kind, "request", hello);
  const reply = await wire.request(bytes, http, { what: `the answer to ${nameOf(hello.type)}` });
  const { type, body, token } = fromLink("response", reply, UNJUDGED);
  if (type !== 255 && type !== hello.type! + 1) {
    session.inconclusive(`Its answer to ${nameOf(hello.type)} is neither the reply nor an FDO error.`);
  }
  const server = reply.http?.headers?.server;
  const simulator = [server, token, new TextDecoder().decode(body)].some((text) => text?.includes(SIMULATOR_NAME));
  return { identity: { ...server && { server } }, simulator, facts: { kind: wire.kind, simulator } };
}
