import { FramedLink } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import type { I2cOptions } from "../../transports/options.ts";
import { answer } from "../common/endpoint.ts";
import { type Binding, decodePacket, encodePacket, framer, HEADER_BYTES, type Packet, packetLength } from "./packet.ts";

/** Packets over a link: one after another on a stream, and one to a datagram or an I2C transfer. */
export class PacketLink {
  readonly #link: FramedLink;
  #written: Promise<void> = Promise.resolve();

  constructor(link: Link, private readonly binding: Binding) {
    this.#link = new FramedLink(link, framer(binding));
  }

  /** A write that fails closes the link, which its reader then learns. */
  send(packet: Packet): void {
    const bytes = encodePacket(packet, this.binding);
    this.#written = this.#written.then(() => this.#link.write(bytes)).catch(() => this.#link.close());
  }

  async receive(signal?: AbortSignal): Promise<Packet> {
    while (true) {
      const packet = decodePacket((await this.#link.read(signal)).bytes, this.binding);
      if (packet) return packet;
    }
  }

  /** Until the link ends. A peer that does not read is not read from either. */
  run(handle: (packet: Packet) => void): Promise<void> {
    return answer(this.#link, async ({ bytes }) => {
      const packet = decodePacket(bytes, this.binding);
      if (packet) handle(packet);
      await this.#written;
    });
  }
}

/** A device with nothing to say reads as all ones or all zeros. Otherwise its header tells how much more to read. */
export function i2cOptions(binding: Binding): I2cOptions {
  const idle = (head: Uint8Array): boolean => [0x00, 0xff].some((fill) => head.every((byte) => byte === fill));
  return { reply: { first: HEADER_BYTES, length: (head) => idle(head) ? undefined : packetLength(head, binding) } };
}
