/** Judges what a forwarder sends against what it was sent. */
import { equal, hex } from "../common/bytes.ts";
import type { Judge } from "../common/placed_rules.ts";
import type { Packet } from "./packet.ts";
import { hashValue } from "./tlv.ts";
import type { Id } from "./requirements.ts";

export function judgeReturn(interest: Packet, back: Packet, rules: Judge<Id>): void {
  const why = `It came with ${interest.hopLimit}, and is returned with ${back.hopLimit}.`;
  rules.broken("ccnx-messages/3.2.3.1/hop-limit", back.hopLimit !== interest.hopLimit, { message: why, offset: 4 });
  rules.broken("ccnx-messages/3.2.3/unchanged", !equal(back.bytes.subarray(7), interest.bytes.subarray(7)));
}

/** Follows the Interests of a recording. Between applications on one node, HopLimit need not fall. */
export class Relay {
  /** The Interests that the device was sent, by the hash of their message. */
  readonly #received = new Map<string, Map<number, Packet>>();

  constructor(private readonly remoteFaces: boolean) {}

  sentToDevice(packet: Packet): void {
    if (packet.type === "interest") this.#received.getOrInsert(keyOf(packet), new Map()).set(packet.hopLimit, packet);
  }

  sentByDevice(packet: Packet, rules: Judge<Id>): void {
    const originals = packet.type === "object" ? undefined : this.#received.get(keyOf(packet));
    if (!originals) return;
    const most = Math.max(...originals.keys());
    if (packet.type === "return") {
      return judgeReturn(originals.get(packet.hopLimit) ?? originals.get(most)!, packet, rules);
    }
    const place = { offset: 4, message: `It came with ${most}, and leaves with ${packet.hopLimit}.` };
    rules.broken("ccnx-messages/3.2.1.1/decrement", packet.hopLimit > most - Number(this.remoteFaces), place);
    if (this.remoteFaces) rules.broken("ccnx-messages/3.2.1.1/last-hop", packet.hopLimit === 0, place);
  }
}

function keyOf({ body }: Packet): string {
  return hex(hashValue(body));
}
