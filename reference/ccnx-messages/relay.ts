/** Judges what a forwarder sends against what it was sent. */
import { equal, hex } from "../common/bytes.ts";
import type { Judge } from "../common/placed_rules.ts";
import { type Packet, returned, writeLink } from "./messages.ts";
import { hashValue } from "./tlv.ts";
import type { Id } from "./requirements.ts";

const FLAGS = 6;

export function judgeReturn(interest: Packet, back: Packet, rules: Judge<Id>): void {
  const why = `It came with ${interest.hopLimit}, and is returned with ${back.hopLimit}.`;
  rules.broken("ccnx-messages/3.2.3.1/hop-limit", back.hopLimit !== interest.hopLimit, { message: why, offset: 4 });
  rules.broken("ccnx-messages/3.2.3.2/flags", back.bytes[FLAGS] !== interest.bytes[FLAGS], { offset: FLAGS });
  rules.broken("ccnx-messages/3.2.3/unchanged", !equal(back.bytes.subarray(7), interest.bytes.subarray(7)));
}

/** Follows the Interests of a recording. Between applications on one node, HopLimit need not fall. */
export class Relay {
  /** The Interests that the device was sent, under each of their keys. */
  readonly #received = new Map<string, Packet>();
  /** The largest HopLimit with which each message came. */
  readonly #hopLimits = new Map<string, number>();

  constructor(private readonly remoteFaces: boolean) {}

  sentToDevice(packet: Packet): void {
    if (packet.type !== "interest") return;
    for (const key of keysOf(packet)) this.#received.set(key, packet);
    const message = digest(packet.body);
    this.#hopLimits.set(message, Math.max(packet.hopLimit, this.#hopLimits.get(message) ?? 0));
  }

  /** Leaves a return's Flags to `sentByDevice`, which knows those of its Interest. */
  static exceptFlags(rules: Judge<Id>): Judge<Id> {
    return { broken: (id, ...rest) => id !== "ccnx-messages/3.2.3.2/flags" && rules.broken(id, ...rest) };
  }

  sentByDevice(packet: Packet, rules: Judge<Id>): void {
    if (packet.type === "return") {
      const interest = keysOf(packet).map((key) => this.#received.get(key)).find(Boolean);
      if (interest) judgeReturn(interest, packet, rules);
      else rules.broken("ccnx-messages/3.2.3.2/flags", packet.bytes[FLAGS] !== 0, { offset: FLAGS });
    }
    const most = packet.type === "interest" ? this.#hopLimits.get(digest(packet.body)) : undefined;
    if (most === undefined) return;
    const place = { offset: 4, message: `It came with ${most}, and leaves with ${packet.hopLimit}.` };
    rules.broken("ccnx-messages/3.2.1.1/decrement", packet.hopLimit > most - Number(this.remoteFaces), place);
    if (this.remoteFaces) rules.broken("ccnx-messages/3.2.1.1/last-hop", packet.hopLimit === 0, place);
  }
}

/** What a return shares with its Interest: all its bytes or, if it has been changed, at least what it asks for. */
function keysOf(packet: Packet): string[] {
  return [returned(packet.bytes, 0), writeLink(packet)].map(digest);
}

function digest(bytes: Uint8Array): string {
  return hex(hashValue(bytes));
}
