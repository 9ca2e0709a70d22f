/** Judges what only several messages together can show. The verifier and the live suite share it. */
import { equal } from "../common/bytes.ts";
import type { Judge } from "../common/placed_rules.ts";
import type { Direction } from "../common/transcript.ts";
import type { Received } from "./codec.ts";
import { ahead, type Exchange, nodeName } from "./messages.ts";
import { nameOf } from "./profiles.ts";
import type { Id } from "./requirements.ts";

/** Milliseconds in which a retransmission may have crossed its acknowledgement. */
const CROSSING = 500;

type Nodes = Pick<Received, "source" | "destination">;

interface Reliable extends Nodes {
  bytes: Uint8Array;
  /** Those of its exchange, when it was sent. */
  restarts: number;
  copies: number;
  /** When it was acknowledged; NaN where that time is not known. */
  acknowledged?: number;
  /** How many messages its receiver had sent by its last copy. */
  heard: number;
  exchange: ExchangeState;
}

interface ExchangeState {
  /** The node ids of those that began it, since several peers may pick one exchange id. */
  initiators: Set<bigint | undefined>;
  /** The initiator's messages that a reply would acknowledge. */
  asked: Set<number>;
  /** Whether an Echo request in it had other reserved bits. */
  probe?: boolean;
  /** The directions in which messages have gone. */
  spoken: Set<Direction>;
  reliable?: boolean;
  /** For each direction, how often its sender may have ended the exchange and then taken it up afresh. */
  restarts: Record<Direction, number>;
  /** The newest message of each counter. */
  latest: Map<string, Received>;
}

class Side {
  /** The exchanges in which this side is the initiator, by id. */
  readonly exchanges = new Map<number, ExchangeState>();
  /** Its messages with R set, by key index and id. */
  readonly reliable = new Map<string, Reliable>();
  sent = 0;
  /** Whether a message of its could not be read, and so may have begun any exchange. */
  opaque = false;
}

export class Conversation {
  readonly #sides = { "to-device": new Side(), "from-device": new Side() };

  /** `rules` judges the message's sender. Retransmissions after an acknowledgement are judged only with a `time`. */
  see(dir: Direction, message: Received | undefined, rules: Judge<Id>, time: number = NaN): void {
    const [own, peer] = [this.#sides[dir], this.#sides[opposite(dir)]];
    own.sent++;
    if (!message?.exchange) return void (own.opaque ||= !message?.packet);
    const { exchange, prologue: { id, keyIndex } } = message;
    const earlier = own.reliable.get(`${keyIndex} ${id}`);
    const answered = peer.reliable.get(`${keyIndex} ${exchange.ack}`);
    if (answered) answered.acknowledged ??= time;
    const state = this.#exchangeOf(message, exchange, own, peer, rules);
    state.spoken.add(dir);
    state.reliable ||= exchange.reliable;
    const isCopy = earlier !== undefined && equal(earlier.bytes, message.bytes);
    // An Echo ends with its response, and a copy can come after any exchange has ended.
    if (isCopy || nameOf(exchange) === "Echo Request") state.restarts[opposite(dir)]++;
    // The text orders ids only within an exchange, so each exchange, key and pair of nodes may have its own counter.
    const counter = `${dir} ${state.restarts[dir]} ${keyIndex} ${message.source} ${message.destination}`;
    const restarts = state.restarts[dir];
    if (isCopy || earlier?.exchange === state && earlier.restarts === restarts && sameNodes(earlier, message)) {
      rules.broken("weave-message-layer/reliable/identical", !isCopy);
      rules.broken("weave-message-layer/reliable/stop", time - (earlier.acknowledged ?? NaN) > CROSSING);
      earlier.copies++;
      earlier.heard = peer.sent;
      return;
    }
    const last = state.latest.get(counter);
    // The very same bytes may be the network's duplicate.
    if (state.reliable && last && !equal(last.bytes, message.bytes)) {
      const why = `The id ${id} follows ${last.prologue.id}.`;
      rules.broken("weave-message-layer/prologue/id-order", ahead(id, last.prologue.id) <= 0, why);
    }
    state.latest.set(counter, message);
    if (!exchange.reliable) return;
    const { bytes, source, destination } = message;
    own.reliable.set(`${keyIndex} ${id}`, {
      bytes,
      source,
      destination,
      restarts,
      copies: 1,
      heard: peer.sent,
      exchange: state,
    });
  }

  #exchangeOf(message: Received, exchange: Exchange, own: Side, peer: Side, rules: Judge<Id>): ExchangeState {
    const [begun, joined] = [own.exchanges.get(exchange.id), peer.exchanges.get(exchange.id)];
    if (exchange.initiator) {
      // Both sides may pick one exchange id, so only a message that is plainly a reply is blamed.
      const reply = !begun && joined && (joined.asked.has(exchange.ack ?? -1) || nameOf(exchange) === "Echo Response");
      if (rules.broken("weave-message-layer/exchange/responder-flag", reply === true)) return joined!;
      const state = own.exchanges.getOrInsertComputed(exchange.id, fresh);
      state.initiators.add(message.source);
      state.asked.add(message.prologue.id);
      state.probe ||= exchange.reserved !== undefined && nameOf(exchange) === "Echo Request";
      return state;
    }
    if (rules.broken("weave-message-layer/exchange/initiator-flag", !joined && begun !== undefined)) return begun!;
    const unknown = !joined && peer.sent > 0 && !peer.opaque;
    rules.broken("weave-message-layer/exchange/responder-id", unknown, `No exchange ${exchange.id} was begun.`);
    const { destination } = message.prologue;
    if (joined?.initiators.size && !joined.initiators.has(undefined) && destination !== undefined) {
      const wrong = !joined.initiators.has(destination);
      rules.broken("weave-message-layer/exchange/responder-destination", wrong, `It goes to ${nodeName(destination)}.`);
    }
    return peer.exchanges.getOrInsertComputed(exchange.id, fresh);
  }

  /** At the end of a recording, judges what the side that sends in `dir` has left unanswered. */
  finish(dir: Direction, rules: Judge<Id>): void {
    const [own, peer] = [this.#sides[dir], this.#sides[opposite(dir)]];
    if (own.opaque) return;
    for (const [name, { acknowledged, copies, heard, exchange }] of peer.reliable) {
      // One message that draws nothing may have been lost on its way.
      const arrived = own.sent > heard && (exchange.spoken.has(dir) || copies > 1);
      const why = `The message with the id ${name.split(" ")[1]} is never acknowledged.`;
      rules.broken("weave-message-layer/reliable/acknowledge", arrived && acknowledged === undefined, why);
    }
    const exchanges = [...peer.exchanges];
    const lastAnswered = exchanges.findLastIndex(([, { spoken }]) => spoken.has(dir));
    for (const [id, { probe, spoken }] of exchanges.slice(0, Math.max(0, lastAnswered))) {
      const why = `The Echo request of exchange ${id}, with other reserved bits, is not answered, and a later one is.`;
      if (probe) rules.broken("weave-message-layer/exchange/reserved-ignored", !spoken.has(dir), why);
    }
  }
}

/** An id that is left out may be any, so leaving one out does not make a retransmission a new message. */
function sameNodes(a: Nodes, b: Nodes): boolean {
  return (["source", "destination"] as const).every((end) => (a[end] ?? b[end]) === (b[end] ?? a[end]));
}

function fresh(): ExchangeState {
  const restarts = { "to-device": 0, "from-device": 0 };
  return { initiators: new Set(), asked: new Set(), spoken: new Set(), restarts, latest: new Map() };
}

function opposite(dir: Direction): Direction {
  return dir === "to-device" ? "from-device" : "to-device";
}
