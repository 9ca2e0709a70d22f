/** A Weave node: initiator, responder and forwarder, with Echo and Identify as its applications. */
import { FramedLink } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import { BoundedMap } from "../common/bounded_map.ts";
import { concat, littleEndian } from "../common/bytes.ts";
import { answer, type Environment } from "../common/endpoint.ts";
import { InputError } from "../common/errors.ts";
import { UNJUDGED } from "../common/placed_rules.ts";
import { type Message, readMessage, type Received, writeMessage } from "./codec.ts";
import type { MessageKey } from "./encryption.ts";
import {
  ANY_NODE,
  type Content,
  COUNTER_SYNC,
  type Exchange,
  nodeName,
  type Prologue,
  streamFramer,
  UNSPECIFIED_NODE,
  withLength,
  writePrologue,
} from "./messages.ts";
import { MAX_PEERS, MAX_WAITING, Outbox, type Retransmission } from "./outbox.ts";
import { content, DELIVERY_DELAYED, FLOW_THROTTLE, nameOf } from "./profiles.ts";
import type { Id } from "./requirements.ts";
import { ReorderingWindow } from "./window.ts";

/** OpenWeave's status code for a key that it does not have. */
const KEY_NOT_FOUND = 0x0c;
/** Milliseconds for which a responder that sets no timer of its own is waited for, beyond the retransmissions. */
const RESPONSE_TIME = 2000;

/** Sends within the exchange of a received message. */
export type Reply = (content: Content, reliable?: boolean) => void;

export interface NodeOptions {
  id: bigint;
  keys?: readonly MessageKey[];
  /** Three times, two seconds apart, when absent. */
  retransmission?: Retransmission;
  /** Whether it passes on messages for nodes that it has heard on another link. */
  forwards?: boolean;
  /** The TLV with which it answers Identify. */
  descriptor?: Uint8Array;
  /** Given each new request that the node does not handle itself. A reply made at once carries the acknowledgement. */
  application?(request: Exchange, reply: Reply, peer: bigint): void;
  onPacket?(packet: Uint8Array, peer: bigint): void;
  /** Where each counter starts: that of exchanges, or of the message ids of one key. At random when absent. */
  firstId?(counter: string): number;
}

export interface LinkOptions {
  /** The node at the other end, where it is known beforehand. */
  peer?: bigint;
  /** Whether the link's addresses give that node's id and this one's, so that both are left out. */
  elides?: boolean;
}

export interface SendOptions {
  /** Ignored on a stream, which is reliable already. */
  reliable?: boolean;
  /** Encrypts with this key. */
  keyIndex?: number;
  version?: 1 | 2;
}

interface Route extends LinkOptions {
  link: Link;
}

export class WeaveNode {
  readonly #routes = new BoundedMap<bigint, Route>(MAX_PEERS);
  /** Apart, so that plain messages, which anyone can send, never push out what guards a key against replay. */
  readonly #windows = [0, 1].map(() => new BoundedMap<string, ReorderingWindow>(MAX_PEERS));
  readonly #counters = new Map<string, number>();
  /** What takes the response of each exchange that this node has begun. */
  readonly #asking = new Map<string, (response?: Exchange) => void>();
  readonly #outbox: Outbox;
  readonly #retransmission: Retransmission;

  constructor(private readonly env: Environment<Id>, private readonly options: NodeOptions) {
    this.#retransmission = options.retransmission ?? { interval: 2000, count: 3 };
    this.#outbox = new Outbox(env, this.#retransmission);
  }

  /** Works on a link until it closes. */
  serve(link: Link, options: LinkOptions = {}): Promise<void> {
    const route = { link, ...options };
    if (options.peer !== undefined) this.#routes.set(options.peer, route);
    return answer(
      new FramedLink(link, streamFramer),
      ({ bytes }) => this.#receive(link.kind === "stream" ? bytes.subarray(2) : bytes, route),
    );
  }

  /** Begins an exchange with one message, and gives the exchange's id. */
  send(peer: bigint, content: Content, options: SendOptions = {}): number {
    const id = this.#next("exchange") & 0xffff;
    this.#send(this.#routeTo(peer), peer, { exchange: { ...content, id, initiator: true } }, options);
    return id;
  }

  /** Begins an exchange, and gives the first response with content, or undefined where none comes. */
  request(peer: bigint, content: Content, options: SendOptions = {}): Promise<Exchange | undefined> {
    if (this.#asking.size >= MAX_WAITING) throw new InputError(`${MAX_WAITING} requests are open already.`);
    const name = `${peer} ${options.keyIndex} ${this.send(peer, content, options)}`;
    const { interval, count } = this.#retransmission;
    return new Promise((resolve) => {
      const cancel = this.env.clock.after(interval * count + RESPONSE_TIME, () => this.#asking.get(name)?.());
      this.#asking.set(name, (response) => {
        cancel();
        this.#asking.delete(name);
        resolve(response);
      });
    });
  }

  /** Sends an IPv6 packet in a tunnel message. */
  tunnel(peer: bigint, packet: Uint8Array, keyIndex?: number): void {
    this.#send(this.#routeTo(peer), peer, { packet }, { keyIndex });
  }

  /** Cancels its timers, and ends its open requests. */
  stop(): void {
    this.#outbox.clear();
    this.#asking.forEach((settle) => settle());
  }

  #receive(bytes: Uint8Array, route: Route): void {
    const { id, keys, forwards, onPacket } = this.options;
    const { rules } = this.env;
    const message = readMessage(bytes, UNJUDGED, { keys, source: route.peer, destination: id });
    if (!message || message.closed === "unknown format") return;
    const { source, destination, prologue } = message;
    if (source === undefined || source === ANY_NODE || source === UNSPECIFIED_NODE) return;
    if (prologue.reserved! & ~COUNTER_SYNC || prologue.tunnel && prologue.version === 1) return;
    if (destination !== id && destination !== ANY_NODE) {
      if (forwards && this.#forward(message, route)) return;
      if (rules.broken("weave-message-layer/prologue/other-destination", true)) return;
    }
    if (message.closed === "no key") return this.#refuseKey(prologue, source, route);
    if (message.closed) return;
    const fresh = this.#isNew(prologue, source, route);
    if (fresh) this.#routes.set(source, route);
    if (message.exchange) this.#take(prologue, message.exchange, source, route, fresh);
    else if (message.packet && fresh && destination === id) onPacket?.(message.packet, source);
  }

  #isNew({ id, encryption, keyIndex }: Prologue, peer: bigint, route: Route): boolean {
    if (!encryption && route.link.kind === "stream") return true;
    const [windows, name] = [this.#windows[encryption], `${peer} ${keyIndex}`];
    const window = windows.get(name) ?? new ReorderingWindow();
    windows.set(name, window);
    const verdict = window.admit(id);
    if (verdict !== "too old" || encryption) return verdict === "new";
    // A peer that has restarted counts from anywhere. Under a key, such a message could be a replay.
    windows.delete(name);
    return this.#isNew({ id, encryption, version: 2 }, peer, route);
  }

  #take(prologue: Prologue, exchange: Exchange, peer: bigint, route: Route, fresh: boolean): void {
    const { keyIndex, version } = prologue;
    if (exchange.ack !== undefined) this.#outbox.acknowledge(peer, `${keyIndex} ${exchange.ack}`);
    let ack = exchange.reliable ? prologue.id : undefined;
    const reply: Reply = (content, reliable) => {
      const body = { ...content, id: exchange.id, initiator: !exchange.initiator, ack };
      ack = undefined;
      this.#send(route, peer, { exchange: body }, { reliable, keyIndex, version: version as 1 | 2 });
    };
    if (fresh) this.#dispatch(exchange, reply, peer, keyIndex);
    if (ack !== undefined) reply(content("Null"));
  }

  #dispatch(exchange: Exchange, reply: Reply, peer: bigint, keyIndex: number | undefined): void {
    const { rules } = this.env;
    const { descriptor, application } = this.options;
    const { payload, initiator, id } = exchange;
    const name = nameOf(exchange);
    if (name === "Flow Throttle") {
      const throttle = FLOW_THROTTLE.decodeExactly(payload);
      if (throttle && !rules.waived("weave-message-layer/throttle/pause")) this.#outbox.pause(peer, throttle.pause);
    } else if (name === "Delivery Delayed") {
      const delay = DELIVERY_DELAYED.decodeExactly(payload);
      if (delay && !rules.waived("weave-message-layer/delayed/pause")) this.#outbox.pause(delay.node, delay.pause);
    } else if (name === "Null") return;
    else if (!initiator) this.#asking.get(`${peer} ${keyIndex} ${id}`)?.(exchange);
    else if (name === "Echo Request") reply(content("Echo Response", payload));
    else if (name === "Identify Request" && descriptor) reply(content("Identify Response", descriptor));
    else application?.(exchange, reply, peer);
  }

  /** OpenWeave's Key Error, which tells a peer to make a new session. */
  #refuseKey({ keyIndex = 0, encryption, id }: Prologue, peer: bigint, route: Route): void {
    const payload = concat(littleEndian(keyIndex, 2), [encryption], littleEndian(id, 4), [KEY_NOT_FOUND, 0]);
    const exchange = { ...content("Key Error", payload), id: this.#next("exchange") & 0xffff, initiator: true };
    this.#send(route, peer, { exchange }, { version: 1 });
  }

  /** Both node ids go in, since the next link's addresses are this node's and not the source's. */
  #forward({ prologue, body, source, destination }: Received, from: Route): boolean {
    const route = this.#routes.get(destination!);
    if (!route || route === from) return false;
    transmit(route, concat(writePrologue({ ...prologue, source, destination }), body));
    return true;
  }

  #send(route: Route, peer: bigint, { exchange, packet }: Omit<Message, "prologue">, options: SendOptions): void {
    const { keyIndex, version = 2 } = options;
    const reliable = options.reliable && route.link.kind !== "stream";
    const ends = { source: this.options.id, destination: peer };
    const prologue: Prologue = {
      version,
      encryption: keyIndex === undefined ? 0 : 1,
      keyIndex,
      tunnel: packet !== undefined,
      id: this.#next(keyIndex === undefined ? "plain" : `key ${keyIndex}`),
      ...route.elides && route.peer === peer ? {} : ends,
    };
    const message = { prologue, packet, exchange: exchange && { ...exchange, reliable } };
    const bytes = writeMessage(message, { ...ends, keys: this.options.keys });
    this.#outbox.send(peer, () => transmit(route, bytes), reliable ? `${keyIndex} ${prologue.id}` : undefined);
  }

  #routeTo(peer: bigint): Route {
    const route = this.#routes.get(peer);
    if (!route) throw new InputError(`No link leads to the node ${nodeName(peer)}; name it as a link's peer.`);
    return route;
  }

  #next(counter: string): number {
    const id = this.#counters.get(counter) ?? this.options.firstId?.(counter) ?? this.env.random.int(0, 2 ** 32 - 1);
    this.#counters.set(counter, id + 1 >>> 0);
    return id;
  }
}

/** A message that its link cannot take is lost, as on any lossy link. The reader notices a link that has closed. */
function transmit({ link }: Route, bytes: Uint8Array): void {
  Promise.try(() => link.write(link.kind === "stream" ? withLength(bytes) : bytes)).catch(() => {});
}
