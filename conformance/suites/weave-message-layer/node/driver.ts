/** Assay as a Weave node that faces the device. */
import { equal, fromHex, utf8 } from "../../../../reference/common/bytes.ts";
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import {
  type Message,
  readMessage,
  type Received,
  writeMessage,
} from "../../../../reference/weave-message-layer/codec.ts";
import { type MessageKey, parseKeyFile } from "../../../../reference/weave-message-layer/encryption.ts";
import {
  type Exchange,
  nodeName,
  parseNodeId,
  type Prologue,
  streamFramer,
  withLength,
} from "../../../../reference/weave-message-layer/messages.ts";
import { summary } from "../../../../reference/weave-message-layer/print.ts";
import { content, nameOf } from "../../../../reference/weave-message-layer/profiles.ts";
import type { PollOptions, Session, Wire } from "../../../engine/mod.ts";
import type { Facts, NodeShape, Sendable } from "./shape.ts";

/** The payload of the Echo requests that only show how far the device has got. */
export const SYNC = utf8("sync");
/** A datagram may be lost, so silence counts only after this many tries. */
const TRIES = 3;

export type Sent = Required<Pick<Message, "prologue" | "exchange">>;

export function keysOf({ key, keyIndex }: NodeShape["settings"]): MessageKey[] {
  return key ? [{ ...parseKeyFile(fromHex(key)), index: keyIndex }] : [];
}

export function echoes({ exchange }: Received, sent: Sent): boolean {
  return nameOf(exchange) === "Echo Response" && equal(exchange!.payload, sent.exchange.payload);
}

export function acknowledges({ exchange }: Received, sent: Sent): boolean {
  return exchange?.ack === sent.prologue.id;
}

export class NodeDriver {
  readonly tester: bigint;
  /** Whether the device's reliable messages are acknowledged as they come. */
  acknowledging = true;
  /** All that has come during this test. */
  readonly received: Received[] = [];
  readonly #keys: MessageKey[];

  constructor(private readonly session: Session<NodeShape>, private readonly facts: Facts) {
    this.tester = parseNodeId(session.settings.testerId);
    this.#keys = keysOf(session.settings);
    session.wire.framer = streamFramer;
  }

  /** The prologue fields of an encrypted message. Without a key the test is skipped. */
  get encrypted(): Partial<Prologue> {
    if (this.#keys.length === 0) this.session.skip("The profile sets no key; if it has none, set encrypts = false.");
    return { encryption: 1, keyIndex: this.#keys[0].index };
  }

  /** An Echo request in a new exchange, with a payload of its own, unless the arguments say otherwise. */
  compose(exchange: Partial<Exchange> = {}, prologue: Partial<Prologue> = {}): Sent {
    const { counters, node } = this.facts;
    const request = content("Echo Request", this.session.random.bytes(8));
    return {
      prologue: {
        version: 2,
        encryption: 0,
        id: ++counters.message >>> 0,
        source: this.tester,
        destination: node,
        ...prologue,
      },
      exchange: { ...request, id: ++counters.exchange & 0xffff, initiator: true, ...exchange },
    };
  }

  /** The bytes of a message that is about to be sent, without any length. */
  encode(message: Message): Uint8Array {
    const given = { keys: this.#keys, source: this.tester, destination: this.facts.node };
    const bytes = writeMessage(message, given);
    this.facts.conversation.see("to-device", readMessage(bytes, UNJUDGED, given), UNJUDGED);
    return bytes;
  }

  send(message: Message | Uint8Array, wire: Wire = this.session.wire): Promise<void> {
    const bytes = message instanceof Uint8Array ? message : this.encode(message);
    return wire.send(wire.kind === "stream" ? withLength(bytes) : bytes);
  }

  /** The first message that `wanted` picks, or undefined after silence. All that comes is judged. */
  async next(wanted: (message: Received) => boolean, options: PollOptions = {}): Promise<Received | undefined> {
    const { wire, clock, timeout } = this.session;
    const deadline = clock.now() + (options.timeout ?? timeout);
    // A program that has to start up is given longer for its first message, unless a time is named.
    for (let left = options.timeout; left === undefined || left > 0; left = deadline - clock.now()) {
      const message = await wire.pollFor(({ bytes }) => this.#judged(bytes), { ...options, timeout: left });
      if (!message) break;
      if (this.acknowledging && message.exchange?.reliable) await this.acknowledge(message);
      if (wanted(message)) return message;
    }
    return undefined;
  }

  #judged(bytes: Uint8Array): Received | undefined {
    const { rules, wire, settings: { statusFormat, reliable } } = this.session;
    const { stream, reliableTransport, node, conversation } = this.facts;
    const message = readMessage(stream ? bytes.subarray(2) : bytes, rules, {
      keys: this.#keys,
      source: node,
      destination: this.tester,
      reliableTransport: reliableTransport || (reliable && !stream ? false : undefined),
      statusFormat: statusFormat === "either" ? undefined : statusFormat,
    });
    conversation.see("from-device", message, rules);
    if (message?.prologue.encryption) wire.explain(summary(message));
    if (message) this.received.push(message);
    return message;
  }

  /** Sends a message within the exchange of one of the device's, under the same key. */
  reply({ exchange, prologue: { encryption, keyIndex }, destination }: Received, fields: Partial<Exchange>): Sent {
    const within = { ...content("Null"), id: exchange!.id, initiator: !exchange!.initiator, ...fields };
    return this.compose(within, { encryption, keyIndex, source: destination });
  }

  acknowledge(message: Received, id: number = message.prologue.id): Promise<void> {
    return this.send(this.reply(message, { ack: id }));
  }

  /** Sends what `make` gives until something `answers` it. Undefined shows a device that is there and does not. */
  async ask(make: () => Sent, answers: typeof echoes = echoes): Promise<Received | undefined> {
    for (let tries = this.facts.stream ? 1 : TRIES; tries > 0; tries--) {
      const sent = make();
      await this.send(sent);
      const answer = await this.next((message) => answers(message, sent));
      if (answer) return answer;
    }
    await this.sync();
    return undefined;
  }

  /** A plain Echo, whose answer shows that all before it has been dealt with. Without one the test is inconclusive. */
  async sync(options?: PollOptions): Promise<Received | undefined> {
    for (let tries = this.facts.stream ? 1 : TRIES; tries > 0; tries--) {
      const sent = this.compose({ payload: SYNC });
      await this.send(sent);
      const answer = await this.next((one) => echoes(one, sent) && one.exchange!.id === sent.exchange.id, options);
      if (answer || this.session.wire.closed) return answer;
    }
    return this.session.wire.giveUp("The device does not answer a Weave Echo request.");
  }

  /** Whether the device echoes or acknowledges a message that it should drop. Closing a stream is dropping it. */
  async actsOn(sent: Sent, bytes: Uint8Array = this.encode(sent)): Promise<boolean> {
    const { wire, settings } = this.session;
    await this.send(bytes);
    // A device that hangs up may do so before the next message can be written.
    await this.next(() => false, { timeout: settings.ackDelay + 1, closing: true });
    if (!wire.closed) await this.sync({ closing: true });
    if (wire.closed) await wire.reconnect();
    return this.received.some((message) => echoes(message, sent) || acknowledges(message, sent));
  }

  /** Has the device begin an exchange, and gives the first message of it. */
  async trigger(what: Sendable, wanted: (message: Received) => boolean): Promise<Received> {
    // The device learns from this where Assay is.
    await this.sync();
    await this.session.hook("send", { what, node: nodeName(this.tester) });
    return await this.next(wanted) ?? this.session.inconclusive(`The send hook drew no ${what} message.`);
  }
}
