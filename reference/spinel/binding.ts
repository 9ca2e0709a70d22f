import type { Framer } from "../../transports/framed.ts";
import type { Rules } from "../common/rules.ts";
import { decodeHdlc, encodeHdlc, hdlcFramer } from "./hdlc.ts";
import type { Id } from "./requirements.ts";
import { type Checksum, spiFramer } from "./spi.ts";

/** How frames cross a link. `bare` is one frame to a message, as some recordings have them. */
export interface Binding extends Checksum {
  framing: "hdlc" | "spi" | "bare";
}

export const DEFAULT_BINDING: Binding = { framing: "hdlc", fcs: "x25", spiCrcCovers: "data" };

/** The longest frame that the reference endpoints take, and that OpenThread's NCP does, without the checksum. */
export const MAX_FRAME = 1298;

export function framerOf({ framing }: Pick<Binding, "framing">): Framer | undefined {
  return framing === "hdlc" ? hdlcFramer : framing === "spi" ? spiFramer : undefined;
}

/** A frame as a message. SPI has no such form, since a frame rides in a transaction. */
export function wrap(frame: Uint8Array, { framing, fcs }: Binding): Uint8Array {
  return framing === "hdlc" ? encodeHdlc(frame, fcs) : frame;
}

/** The frame in a message, unless the receiver has to discard it. */
export function unwrap(wire: Uint8Array, binding: Binding, rules: Rules<Id>): Uint8Array | undefined {
  if (binding.framing !== "hdlc") return wire;
  const { frame, fcs } = decodeHdlc(wire);
  if (frame.length === 0 || frame.length > MAX_FRAME) return undefined;
  return rules.broken("spinel/A.1.2/discard", fcs !== binding.fcs) ? undefined : frame;
}
