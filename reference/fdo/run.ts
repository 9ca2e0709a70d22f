/**
 * One run of DI, TO0, TO1 or TO2, as any party or an onlooker sees it. Endpoints, live tests and the transcript
 * verifier all judge messages through this one class.
 */
import { equal } from "../common/bytes.ts";
import type { AsymmetricKey } from "../common/crypto/mod.ts";
import type { EpidVerifier } from "./epid.ts";
import { judgeMessage } from "./judge.ts";
import type { SharedSecret, Side } from "./key_exchange.ts";
import { sameKeys } from "./keys.ts";
import {
  type Blob,
  type Body,
  isEncrypted,
  isMessageType,
  type Message,
  type MessageType,
  nameOf,
  schemaOf,
} from "./messages.ts";
import { type FdoRules, PROTOCOL_VERSION } from "./requirements.ts";
import { Conversation } from "./service_info.ts";
import { cipherOf, Tunnel } from "./tunnel.ts";
import { decode, type Hash, RendezvousInfo } from "./types.ts";
import type { Chain, Voucher } from "./voucher.ts";
import { type Trust, unsupported } from "./judge_voucher.ts";
import type { Envelope } from "./wire.ts";

/** Of one TO2, counted from HelloDevice (5.5.1). */
export const MAX_ROUND_TRIPS = 1_000_000;

/** What a party knows from outside the run. A check that needs something absent is left out, and noted. */
export interface Knowledge {
  voucher?: Voucher;
  /** The device's key, where there is no voucher to give it. */
  deviceKey?: AsymmetricKey;
  hmacSecret?: Uint8Array;
  manufacturerKeyHash?: Hash;
  /** The blob as it was registered, or as the device was given it. */
  blob?: Blob;
  trust?: Trust;
  epid?: EpidVerifier;
}

/** For one's own messages, which are recorded and not judged. */
export const UNJUDGED: FdoRules = { broken: () => false, levelOf: () => undefined };

export class Run {
  /** The latest message of each type. */
  readonly seen: { [T in MessageType]?: Body<T> } = {};
  /** The body of HelloDevice as it was sent. */
  helloBytes?: Uint8Array;
  /** The voucher, as far as TO2 has carried it. */
  chain?: Chain;
  tunnel?: Tunnel;
  readonly conversation: Conversation = new Conversation();
  /** The type of the latest message, and the number of messages. */
  last?: number;
  count = 0;
  maxRoundTrips: number = MAX_ROUND_TRIPS;
  /** What could not be checked for want of knowledge. */
  readonly unchecked: Set<string> = new Set();

  constructor(readonly first: number, public knows: Knowledge = {}) {}

  /** The types that may come next, apart from an error. */
  get expected(): number[] {
    const { last, chain, seen } = this;
    if (last === undefined) return [this.first];
    if (last === 61 || last === 63) return chain!.entries.length < seen[61]!.payload.value.entryCount ? [62] : [64];
    if (last === 69) return this.conversation.done ? [70, 68] : [68];
    return [13, 23, 33, 71, 255].includes(last) ? [] : [last + 1];
  }

  get guid(): Uint8Array | undefined {
    return (this.seen[60] ?? this.seen[30])?.guid;
  }

  /** Whether SetupDevice asks for credential reuse (7). */
  get reuse(): boolean {
    const [setup, proof] = [this.seen[65]?.payload.value, this.seen[61]];
    if (!setup || !proof) return false;
    const { guid, rendezvousInfo } = proof.payload.value.header.value;
    return equal(setup.guid, guid) && sameKeys(setup.owner2Key, proof.unprotected.ownerKey) &&
      equal(RendezvousInfo.encode(setup.rendezvousInfo), RendezvousInfo.encode(rendezvousInfo));
  }

  openTunnel(secret: SharedSecret | undefined): void {
    const cipher = cipherOf(this.seen[60]!.cipher);
    if (cipher && secret) this.tunnel = new Tunnel(cipher, secret);
  }

  /** Decrypts, decodes and judges a message from the other side. Undefined where it cannot be read or has no place. */
  receive({ type, body, version }: Envelope, rules: FdoRules): Message | undefined {
    if (version !== undefined) rules.broken("fdo/1.1/version", version !== PROTOCOL_VERSION, unsupported(version));
    const expected = this.expected;
    // Asking for an entry after the last is in order as a message; its number is what is wrong.
    const placed = type === 255 || expected.includes(type!) || (type === 62 && expected[0] === 64);
    const misplaced = (): string =>
      `${nameOf(type)} came where ${expected.map(nameOf).join(" or ") || "nothing"} was due.`;
    if (rules.broken("fdo/5/order", !placed, misplaced) || !isMessageType(type)) return undefined;
    if (isEncrypted(type) && !this.tunnel) {
      return void this.unchecked.add("the encrypted messages, for want of the session's secret (--session)");
    }
    const plain = isEncrypted(type) ? this.tunnel!.open(body, senderOf(type), rules) : body;
    const decoded = plain && decode(schemaOf(type), plain, rules);
    if (!decoded) return undefined;
    const message = { type, body: decoded } as Message;
    const previous = this.last;
    this.record(message, plain, rules);
    judgeMessage(this, message, rules, previous);
    return message;
  }

  record(message: Message, plain: Uint8Array, rules: FdoRules = UNJUDGED): void {
    Object.assign(this.seen, { [message.type]: message.body });
    this.last = message.type;
    this.count++;
    const { type, body } = message;
    if (type === 60) this.helloBytes = plain;
    if (type === 61) this.chain = { header: body.payload.value.header, hmac: body.payload.value.hmac, entries: [] };
    if (type === 63) this.chain!.entries.push(body.entry);
    if (type === 66) this.conversation.deviceLimit = body.maxSize;
    if (type === 67) this.conversation.ownerLimit = body.maxSize;
    if (type === 68) this.conversation.fromDevice(body, plain.length, rules);
    if (type === 69) this.conversation.fromOwner(body, plain.length, rules);
    if (type === 70) this.conversation.finish(rules);
  }
}

/** Of a TO2 message. */
export function senderOf(type: number): Side {
  return type % 2 === 0 ? "device" : "owner";
}
