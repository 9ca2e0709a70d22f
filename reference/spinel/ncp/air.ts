/** The simulated surroundings: a quiet band, and one Thread network that can be heard, scanned and joined. */
import { concat, fromHex } from "../../common/bytes.ts";
import { withFcs } from "../hdlc.ts";
import { ECHO_REQUEST, encodeEcho, locatorAddress } from "../icmp.ts";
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

/** An echo request from the neighbour, to an address on its mesh that is given as text. */
export function pingFromNeighbour(address: string): Uint8Array {
  const [head, tail = []] = address.split("::").map((part) => part.split(":").filter(Boolean));
  const groups = [...head, ...new Array(8 - head.length - tail.length).fill(""), ...tail];
  const destination = fromHex(groups.map((group) => group.padStart(4, "0")).join(""));
  const source = locatorAddress(destination, NEIGHBOUR.rloc16);
  return encodeEcho({ type: ECHO_REQUEST, source, destination, body: new Uint8Array(4) });
}
