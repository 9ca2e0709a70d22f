/** What marks a pcap or pcapng file. It is apart from their reader, which is loaded only for such a file. */
import { view } from "../bytes.ts";

export const SECTION = 0x0a0d0d0a;
export const NANOSECONDS = 0xa1b23c4d;
const MICROSECONDS = 0xa1b2c3d4;

export function isCapture(file: Uint8Array): boolean {
  if (file.length < 24) return false;
  const magics = (offset: number): number[] => [true, false].map((little) => view(file).getUint32(offset, little));
  return magics(0).some((magic) => magic === MICROSECONDS || magic === NANOSECONDS) ||
    (magics(0)[0] === SECTION && magics(8).includes(0x1a2b3c4d));
}
