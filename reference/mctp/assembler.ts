import { concatAll } from "../common/bytes.ts";
import type { MctpMessage, Packet } from "./packet.ts";

export type AssemblyFault = "no-start" | "sequence-gap" | "uneven-packet" | "overflow";

export interface Progress {
  message?: MctpMessage;
  /** Why the packet, and the message that it belonged to, were dropped. */
  fault?: AssemblyFault;
  /** Bytes of the message so far, with this packet's. */
  length: number;
}

/** Whether a fault drops the message. An endpoint asks its rules here. */
export type Strictness = (fault: Exclude<AssemblyFault, "overflow">, present: boolean) => boolean;

/** Joins packets into messages. It holds one unfinished message, of at most `limit` bytes. */
export class Assembler {
  #open?: { first: Packet; sequence: number; parts: Uint8Array[]; length: number };

  constructor(public limit: number, private readonly drops: Strictness = (_, present) => present) {}

  /** The bytes of the unfinished message. */
  get held(): number {
    return this.#open?.length ?? 0;
  }

  add(packet: Packet): Progress {
    const { destination, source, owner, tag, payload, eom } = packet;
    const first = this.#open?.first;
    const ours = first?.source === source && first.tag === tag && first.owner === owner;
    if (!packet.som && this.drops("no-start", !ours)) return { fault: "no-start", length: payload.length };
    const continued = ours && !packet.som;
    const open = continued ? this.#open! : { first: packet, sequence: packet.sequence, parts: [], length: 0 };
    // A message of one packet leaves another's assembly alone.
    if (ours || !eom) this.#open = undefined;
    const length = open.length + payload.length;
    const size = open.first.payload.length;
    if (this.drops("sequence-gap", packet.sequence !== open.sequence)) return { fault: "sequence-gap", length };
    const uneven = eom ? payload.length > size : payload.length !== size || size === 0;
    if (this.drops("uneven-packet", uneven)) return { fault: "uneven-packet", length };
    if (length > this.limit) return { fault: "overflow", length };
    if (payload.length > 0) open.parts.push(payload.slice());
    if (eom) return { message: { destination, source, owner, tag, body: concatAll(open.parts) }, length };
    this.#open = { ...open, sequence: (open.sequence + 1) % 4, length };
    return { length };
  }
}
