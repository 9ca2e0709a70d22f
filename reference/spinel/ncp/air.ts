/** The simulated surroundings: a quiet band, and one Thread network that can be heard, scanned and joined. */
import { concat, fromHex } from "../../common/bytes.ts";
import { withFcs } from "../hdlc.ts";
import { pack } from "../packing.ts";

export const NOISE_FLOOR = -98;

export const NEIGHBOUR = {
  channel: 15,
  panId: 0x04d2,
  name: "Assay",
  xpanId: fromHex("a55a000000000001"),
  address: fromHex("02a55a0000000001"),
  rloc16: 0x0400,
  rssi: -60,
  /** Milliseconds between its broadcasts. */
  interval: 100,
} as const;

export function energyOn(channel: number): number {
  return channel === NEIGHBOUR.channel ? NEIGHBOUR.rssi : NOISE_FLOOR;
}

/** An empty IEEE 802.15.4 data frame to everyone on the neighbour's PAN. */
export function broadcast(sequence: number): Uint8Array {
  const header = pack("SCSS", [0xc841, sequence & 0xff, NEIGHBOUR.panId, 0xffff]);
  return withFcs(concat(header, NEIGHBOUR.address.toReversed()), "kermit");
}
