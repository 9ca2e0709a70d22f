/** Packets in the user data of short messages (GSM 03.40), chained where one is too small. */
import { BoundedMap } from "../common/bounded_map.ts";
import { concat, concatAll } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import type { Judge } from "../common/placed_rules.ts";
import { type Id, idOf } from "./requirements.ts";

const FULL = 140;
const [CHAIN, WIDE_CHAIN, COMMAND_PACKET] = [0x00, 0x08, 0x70];
const MAX_OPEN_CHAINS = 16;

/** The user data of each short message. */
export function toSms(packet: Uint8Array, reference: number): Uint8Array[] {
  if (3 + packet.length <= FULL) return [concat([2, COMMAND_PACKET, 0], packet)];
  const total = Math.ceil((packet.length + 2) / (FULL - 6));
  if (total > 255) throw new InputError(`A chain of short messages cannot hold ${packet.length} bytes.`);
  const content = concat([COMMAND_PACKET, 0], packet);
  return Array.from(
    { length: total },
    (_, i) =>
      concat([i ? 5 : 7, CHAIN, 3, reference, total, i + 1], content.subarray(i * (FULL - 6), (i + 1) * (FULL - 6))),
  );
}

/** Joins chains, whose parts may come in any order. */
export class Chains {
  readonly #open = new BoundedMap<string, Map<number, Uint8Array>>(MAX_OPEN_CHAINS);
  /** How many short messages the last whole packet took. */
  parts = 0;

  get unfinished(): boolean {
    return this.#open.size > 0;
  }

  /** The packet that this short message completes. */
  add(sms: Uint8Array, rules: Judge<Id>): Uint8Array | undefined {
    const wrong = (condition: boolean, message: string): boolean =>
      rules.broken(idOf("18.2/packet"), condition, message);
    const end = 1 + sms[0];
    const elements = new Map<number, Uint8Array>();
    let at = 1;
    while (at < end) elements.set(sms[at], sms.subarray(at + 2, at += 2 + sms[at + 1]));
    if (wrong(at !== end || end > sms.length || sms.length > FULL, "This is not the user data of a short message.")) {
      return;
    }
    const chain = elements.get(CHAIN) ?? elements.get(WIDE_CHAIN) ?? Uint8Array.of(0, 1, 1);
    const [total, number] = chain.subarray(-2);
    if (wrong(!(number >= 1 && number <= total), `It is part ${number} of ${total}.`)) return;
    if (wrong(number === 1 && !elements.has(COMMAND_PACKET), "Its header does not announce a command packet.")) return;
    rules.broken(
      idOf("18.5/full-parts"),
      number < total && sms.length < FULL,
      `Part ${number} has ${sms.length} bytes.`,
    );
    const name = chain.subarray(0, -1).toHex();
    const parts = (this.#open.get(name) ?? new Map<number, Uint8Array>()).set(number, sms.subarray(end));
    if (parts.size < total) return void this.#open.set(name, parts);
    this.#open.delete(name);
    this.parts = total;
    return concatAll(Array.from({ length: total }, (_, i) => parts.get(i + 1)!));
  }
}
