import {
  decodePacket,
  DEFAULT_BINDING,
  encodeMessage,
  encodePacket,
  framer,
  type Message,
  type Packet,
} from "../../../reference/gp-vpp-network-protocol/packet.ts";
import type { Link } from "../../../transports/link.ts";
import { rewritten } from "../../engine/mod.ts";

/** Gives what to send in place of a packet, or undefined to leave it. `asked` is the last fragment that came in. */
export type Tamper = (packet: Packet, asked: Uint8Array) => (Packet | Uint8Array)[] | undefined;

export function tampered(link: Link, tamper?: Tamper): Link {
  if (!tamper) return link;
  let asked: Uint8Array = new Uint8Array(0);
  return rewritten(link, {
    framer: framer(DEFAULT_BINDING),
    incoming: ({ bytes }) => void (asked = decodePacket(bytes, DEFAULT_BINDING)?.fragment ?? asked),
    outgoing: ({ bytes }) =>
      tamper(decodePacket(bytes, DEFAULT_BINDING)!, asked)
        ?.map((sent) => ({ bytes: sent instanceof Uint8Array ? sent : encodePacket(sent, DEFAULT_BINDING) })),
  });
}

const begins = (fragment: Uint8Array, message: Message): boolean =>
  encodeMessage(message).every((byte, at) => fragment[at] === byte);

/** Changes the parameters of each message that begins as `sent` does, after one that begins as `asked` does. */
export function altering(
  when: { sent: Message; asked?: Message; pipe?: number },
  change: (data: Uint8Array) => ArrayLike<number>,
): Tamper {
  return (packet, asked) => {
    const { fragment, pipe } = packet;
    if (!begins(fragment, when.sent) || pipe !== (when.pipe ?? pipe)) return undefined;
    if (when.asked && !begins(asked, when.asked)) return undefined;
    return [{ ...packet, fragment: Uint8Array.of(fragment[0], ...Array.from(change(fragment.slice(1)))) }];
  };
}
