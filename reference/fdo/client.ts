/** The client's side of one run: tokens, redirects and errors (4.3, 5.1.1). */
import { FramedLink } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import { quote } from "../common/cbor/mod.ts";
import type { Clock } from "../common/clock.ts";
import { type Body, ERROR_CODES, type Message, type MessageType, nameOf } from "./messages.ts";
import { errorFor, type FdoEnvironment, seal } from "./party.ts";
import { Gate, Refusal } from "./refusals.ts";
import type { FdoRules } from "./requirements.ts";
import { type Knowledge, Run } from "./run.ts";
import { type Envelope, fromLink, isRedirect, streamFramer, toLink } from "./wire.ts";

export const DEFAULT_TIMEOUT = 30_000;

/** Sends one request and gives its response. */
export type Exchange = (request: Envelope) => Promise<Envelope>;

/** A run that did not reach its end. */
export class RunFailure extends Error {
  override name = "RunFailure";

  /** `redirect` is where HelloRV was sent on to. */
  constructor(message: string, readonly redirect?: string) {
    super(message);
  }
}

export function exchangeOver(link: Link, clock: Clock, rules: FdoRules, timeout: number = DEFAULT_TIMEOUT): Exchange {
  const framed = new FramedLink(link, streamFramer);
  return async (request) => {
    const { bytes, http } = toLink(link.kind, "request", request);
    await framed.write(bytes, http);
    // Only HTTP has an answer to an error.
    if (request.type === 255 && link.kind !== "http") return { body: new Uint8Array(0) };
    const late = new AbortController();
    const cancel = clock.after(
      timeout,
      () => late.abort(new RunFailure(`${nameOf(request.type)} got no answer within ${timeout} ms.`)),
    );
    return fromLink("response", await framed.read(late.signal).finally(cancel), rules);
  };
}

type Next = { 10: 11; 12: 13; 20: 21; 22: 23; 30: 31; 32: 33; 60: 61; 62: 63; 64: 65; 66: 67; 68: 69; 70: 71 };

export class Client {
  readonly run: Run;
  /** The newest one that the server gave. */
  token?: string;

  constructor(
    readonly environment: FdoEnvironment,
    private readonly exchange: Exchange,
    first: number,
    knows?: Knowledge,
  ) {
    this.run = new Run(first, knows);
  }

  /** The sound reply. Otherwise it tells the server where that is due, and throws a `RunFailure`. */
  async call<T extends keyof Next & MessageType>(type: T, body: Body<T>, path?: string): Promise<Body<Next[T]>> {
    const { run, environment } = this;
    if (run.first === 60 && environment.rules.broken("fdo/5.5.1/round-trips", run.count >= 2 * run.maxRoundTrips)) {
      await this.fail(`TO2 has not ended in ${run.maxRoundTrips} round trips.`);
    }
    const response = await this.exchange({ path, ...seal({ type, body } as Message, run, this.token, environment) });
    this.token = response.token ?? this.token;
    if (type === 30 && isRedirect(response.status)) throw new RunFailure("HelloRV was redirected.", response.location);
    if (response.type === undefined) {
      throw new RunFailure(
        `The answer to ${nameOf(type)} is no FDO message${response.status ? ` (HTTP ${response.status})` : ""}.`,
      );
    }
    const gate = new Gate(environment.rules, response.type);
    const reply = run.receive(response, gate);
    if (response.type === 255 && !environment.rules.waived("fdo/5.1.1/empty-reply")) {
      const said = reply?.type === 255
        ? `error ${reply.body.code}, ${quote(reply.body.text.slice(0, 200))}`
        : "a malformed error";
      throw new RunFailure(`${nameOf(type)} was answered with ${said}.`);
    }
    try {
      return gate.pass(reply?.type === 255 ? undefined : reply).body as Body<Next[T]>;
    } catch (refusal) {
      const why = gate.faults.map(({ id }) => id).join(", ");
      return await this.refuse(
        refusal as Refusal,
        response.type,
        `${nameOf(response.type)} was refused: it breaks ${why}.`,
      );
    }
  }

  /** Ends the run with an error message. */
  async refuse(
    refusal: Refusal,
    previous: number | undefined = this.run.last,
    why: string = refusal.message,
  ): Promise<never> {
    if (!this.environment.rules.waived("fdo/5.1.1/reports")) {
      const error = seal(errorFor(refusal, previous, this.environment), this.run, this.token, this.environment);
      // The run has failed whether or not the server hears of it.
      await this.exchange(error).catch(() => {});
    }
    throw new RunFailure(why);
  }

  fail(message: string): Promise<never> {
    return this.refuse(new Refusal(ERROR_CODES.internal, message));
  }
}
