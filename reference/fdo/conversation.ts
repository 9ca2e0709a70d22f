/** Recorded exchanges: cutting them into messages, and judging them run by run. */
import { splitStream } from "../../transports/framed.ts";
import { concat, hex } from "../common/bytes.ts";
import { type Key, type RsaKey, sameKey } from "../common/crypto/mod.ts";
import type { Explanation } from "../common/rules.ts";
import type { TranscriptEntry } from "../common/transcript.ts";
import { judgeError } from "./judge.ts";
import { agree, isKeyExchange, isWrongRandom, type SharedSecret } from "./key_exchange.ts";
import { keyOf } from "./keys.ts";
import { FIRST_TYPES, type Message, MESSAGES, nameOf } from "./messages.ts";
import { Gate } from "./refusals.ts";
import type { FdoId, FdoRules } from "./requirements.ts";
import { type Knowledge, Run, UNJUDGED } from "./run.ts";
import { decode } from "./types.ts";
import type { Voucher } from "./voucher.ts";
import { type Direction, type Envelope, fromLink, isRedirect, streamFramer } from "./wire.ts";

/** What an onlooker needs to follow a session. Any one of the first three opens it. */
export interface SessionSecrets {
  shared?: SharedSecret;
  ownerEphemeral?: Uint8Array;
  deviceEphemeral?: Uint8Array;
  hmacSecret?: Uint8Array;
  voucher?: Voucher;
  /** The device's key, and for ASYMKEX the owner's private one. */
  keys?: readonly Key[];
}

export interface Observation {
  entry: TranscriptEntry;
  envelope: Envelope;
  /** Decrypted and decoded, where that was possible. */
  message?: Message;
}

/** Stream entries may be any pieces; the result has one whole message in each. */
export function wholeMessages(entries: readonly TranscriptEntry[]): TranscriptEntry[] {
  const held = new Map<string, TranscriptEntry>();
  const whole = entries.flatMap((entry) => {
    if (entry.http) return [entry];
    const stream = `${entry.link} ${entry.dir}`;
    const parts = [...splitStream(concat(held.get(stream)?.bytes ?? [], entry.bytes), streamFramer)]
      .map(({ bytes }) => ({ ...entry, bytes }));
    held.delete(stream);
    if (parts.length > 0 && streamFramer(parts.at(-1)!.bytes) === 0) held.set(stream, parts.pop()!);
    return parts;
  });
  return [...whole, ...held.values()];
}

/** A run, with what its last message obliged the receiver to do. */
interface Thread {
  run: Run;
  token?: string;
  last?: number;
  faults: Gate["faults"];
  /** A message could not be read, so the run's state is unknown. */
  lost?: boolean;
}

/** Rules that a device is only advised to enforce (3.1, 3.2), or that no text tells it to (5.5.7). */
const OPTIONAL_FOR_CLIENTS = /^fdo\/(3\.[12]\/|5\.5\.7\/signature)/;

export class Onlooker {
  readonly unchecked: Set<string> = new Set();
  readonly #byToken = new Map<string, Thread>();
  readonly #byGuid = new Map<string, Knowledge>();
  /** The blob that each device was last given. */
  readonly #redirects = new Map<string, Knowledge["blob"]>();
  readonly #unanswered: Thread[] = [];
  #latest?: Thread;
  #clientDir?: string;

  /** A rendezvous server in a trusted context may leave OwnerSign unverified (5.3.3). */
  constructor(private readonly secrets: SessionSecrets = {}, private readonly trustedContext = false) {}

  /** `rules` are those of the entry's sender. */
  observe(entry: TranscriptEntry, rules: FdoRules): Observation {
    const direction = this.#directionOf(entry);
    const envelope = fromLink(direction, entry, rules);
    const thread = direction === "request"
      ? this.#requested(envelope, rules, !!entry.http)
      : this.#answered(envelope, rules, !!entry.http);
    if (!thread) return { entry, envelope, message: envelope.type === 255 ? readError(envelope, rules) : undefined };
    const message = this.#judge(thread, envelope, direction, rules);
    for (const what of thread.run.unchecked) this.unchecked.add(what);
    return { entry, envelope, message };
  }

  #directionOf(entry: TranscriptEntry): Direction {
    if (entry.http) return entry.http.status === undefined ? "request" : "response";
    const { type = 255 } = fromLink("request", entry, UNJUDGED);
    const isRequest = type === 255 ? entry.dir === (this.#clientDir ?? entry.dir) : type % 2 === 0;
    if (isRequest) this.#clientDir = entry.dir;
    return isRequest ? "request" : "response";
  }

  #requested({ type, token }: Envelope, rules: FdoRules, isHttp: boolean): Thread | undefined {
    const known = this.#byToken.get(token ?? "");
    let thread = known ?? this.#latest;
    if (FIRST_TYPES.includes(type!)) {
      rules.broken("fdo/4.3/token-per-protocol", !!known);
      thread = { run: new Run(type!), faults: [] };
    } else if (!thread) {
      this.unchecked.add("messages of a run whose beginning is not in the transcript");
    } else if (isHttp && thread.token) {
      rules.broken(type === 255 ? "fdo/5.1.1/error-token" : "fdo/4.3/token-returned", !known);
    }
    if (thread && (isHttp || type !== 255)) this.#unanswered.push(thread);
    return this.#latest = thread;
  }

  #answered({ type, token, body, status }: Envelope, rules: FdoRules, isHttp: boolean): Thread | undefined {
    const thread = this.#unanswered.shift();
    if (!thread || (thread.last === 30 && isRedirect(status))) return undefined;
    if (thread.last === 255) return void rules.broken("fdo/5.1.1/empty-reply", body.length > 0);
    if (rules.broken("fdo/5.1.1/reports", type === undefined, "The answer is no FDO message.")) return undefined;
    if (isHttp && FIRST_TYPES.includes(type! - 1)) rules.broken("fdo/4.3/token-issued", !token);
    if (token) this.#byToken.set(thread.token = token, thread);
    return thread;
  }

  #judge(thread: Thread, envelope: Envelope, direction: Direction, rules: FdoRules): Message | undefined {
    const { run, faults, last } = thread;
    const gate = new Gate(rules, envelope.type);
    [thread.last, thread.faults] = [envelope.type, gate.faults];
    if (envelope.type === 255) {
      const error = readError(envelope, rules, last);
      const codes = faults.map(({ code }) => code);
      const wrong = error && codes.length > 0 && !codes.includes(error.body.code);
      rules.broken("fdo/5.1.1.1/code", !!wrong, `The code is ${error?.body.code}, and ${codes[0]} is due.`);
      run.last = 255;
      return error;
    }
    for (const { id } of this.trustedContext && last === 22 ? [] : faults) {
      if (direction === "request" && OPTIONAL_FOR_CLIENTS.test(id)) continue;
      rules.broken(
        id === "fdo/3.3.14/address" ? "fdo/3.3.14/refuse-empty" : id,
        true,
        `${nameOf(last)} broke this rule, and was accepted.`,
      );
    }
    if (thread.lost) return undefined;
    const message = run.receive(envelope, gate);
    thread.lost = !message;
    if (message) this.#learn(message, run, gate);
    return message;
  }

  #learn({ type, body }: Message, run: Run, rules: FdoRules): void {
    const { hmacSecret, voucher, keys = [] } = this.secrets;
    if (type === 23) {
      const { to0d, blob } = run.seen[22]!;
      this.#byGuid.set(hex(to0d.value.voucher.header.value.guid), { voucher: to0d.value.voucher, blob });
    }
    if (type === 33) this.#redirects.set(hex(run.guid!), body);
    if (type === 30 || type === 60) {
      const guid = hex(body.guid);
      const given = voucher && hex(voucher.header.value.guid) === guid;
      run.knows = { ...given && { voucher }, ...this.#byGuid.get(guid), ...(given || !voucher) && { hmacSecret } };
      if (type === 60) run.knows.blob = this.#redirects.get(guid);
      if (!run.knows.voucher) run.knows.deviceKey = keys.find((key) => key.type !== "symmetric");
    }
    if (type !== 64) return;
    const [suite, secret] = [run.seen[60]!.keyExchange, this.#secretOf(run)];
    // Only what was decrypted from the recording is judged, and not a secret that the user gave.
    const given = this.secrets.shared ?? this.secrets.deviceEphemeral;
    if (secret && !given && isKeyExchange(suite)) isWrongRandom(suite, secret, rules);
    run.openTunnel(secret);
  }

  #secretOf({ seen }: Run): SharedSecret | undefined {
    const { shared, ownerEphemeral, deviceEphemeral, keys = [] } = this.secrets;
    const [suite, { xA }, { xB }] = [seen[60]!.keyExchange, seen[61]!.payload.value, seen[64]!.payload.value.fdo];
    if (shared || !isKeyExchange(suite)) return shared;
    if (deviceEphemeral) return agree(suite, "device", { share: xB, secret: deviceEphemeral }, xA);
    const owner = keyOf(seen[61]!.unprotected.ownerKey);
    const key = keys.find((key): key is RsaKey =>
      key.type === "rsa" && !!key.private && !!owner && sameKey(key, owner)
    );
    const secret = suite.startsWith("ASYM") ? xA : ownerEphemeral;
    return secret && agree(suite, "owner", { share: xA, secret }, xB, key);
  }
}

function readError({ body: bytes }: Envelope, rules: FdoRules, cause?: number): Message<255> | undefined {
  const body = decode(MESSAGES[255].schema, bytes, rules);
  if (body) judgeError(body, rules, cause);
  return body && { type: 255, body };
}

/** Puts `prefix` before the path of each finding. */
export function within(rules: FdoRules, prefix: string): FdoRules {
  return {
    levelOf: (id) => rules.levelOf(id),
    broken: (id: FdoId, condition: boolean, explanation?: Explanation) =>
      rules.broken(id, condition, () => {
        const given = typeof explanation === "function" ? explanation() : explanation;
        const detail = typeof given === "string" ? { message: given } : given;
        return { ...detail, path: [prefix, detail?.path].filter(Boolean).join(".") };
      }),
  };
}
