/** Messages as frames. The specification leaves the bearer open, so the framing of a stream is Assay's own. */
import { type Framer, lengthPrefixed } from "../../transports/framed.ts";
import type { LinkKind } from "../../transports/link.ts";
import { bigEndian, concat } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import type { Judge } from "../common/placed_rules.ts";
import { type Command, readCommands, writeCommands } from "./messages.ts";
import type { Id } from "./requirements.ts";
import {
  judgeProfile,
  type PacketKeys,
  readPacket,
  type SecuredPacket,
  type Security,
  writePacket,
} from "./secured_packet.ts";
import { Chains, toSms } from "./sms.ts";

export const MAX_FRAME = 0xffff;
export const streamFramer: Framer = lengthPrefixed(2);

export function framed(frame: Uint8Array, kind: LinkKind): Uint8Array {
  if (frame.length > MAX_FRAME) throw new InputError(`A frame cannot hold ${frame.length} bytes.`);
  return kind === "stream" ? concat(bigEndian(frame.length, 2), frame) : frame;
}

export interface Arrival {
  commands: Command[];
  packet?: SecuredPacket;
}

/** A frame is one bare message, or with `sms` the user data of one short message. */
export class Bearer {
  readonly chains = new Chains();
  #reference = 0;

  /** `keys` may depend on the first byte of a packet's SPI. */
  constructor(readonly sms: boolean, private readonly keys: PacketKeys | ((spi: number) => PacketKeys) = {}) {}

  frames(commands: readonly Command[], security?: Security): Uint8Array[] {
    const message = writeCommands(commands);
    return this.sms ? toSms(writePacket(message, security), ++this.#reference) : [message];
  }

  /** The message that this frame completes. */
  read(frame: Uint8Array, rules: Judge<Id>): Arrival | undefined {
    if (!this.sms) return { commands: readCommands(frame, rules) };
    const whole = this.chains.add(frame, rules);
    return whole && this.open(whole, rules);
  }

  open(bytes: Uint8Array, rules: Judge<Id>): Arrival | undefined {
    const packet = readPacket(bytes, rules, typeof this.keys === "function" ? this.keys(bytes[3]) : this.keys);
    if (packet) judgeProfile(packet, rules);
    return packet && { packet, commands: packet.data ? readCommands(packet.data, rules) : [] };
  }
}
