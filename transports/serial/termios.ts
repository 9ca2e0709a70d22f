/**
 * A terminal's settings. On Linux this is the kernel's `struct termios2`, which takes any rate and is the same for
 * x86-64 and arm64, glibc and musl; the C libraries' own structures differ.
 */
import { DARWIN, type Libc, pinned } from "../libc.ts";
import type { LineSettings } from "./settings.ts";

const LINUX = {
  size: 44,
  at: { iflag: 0, cflag: 8, cc: 17, ispeed: 36, ospeed: 40 },
  cc: { VMIN: 6, VSTART: 8, VSTOP: 9 },
  IXON_IXOFF: 0x1400,
  CS6: 0x10,
  CSTOPB: 0x40,
  CREAD_CLOCAL: 0x880,
  PARENB: 0x100,
  PARODD: 0x200,
  CRTSCTS: 0x80000000,
  get: 0x802c542a,
  set: 0x402c542b,
  TIOCEXCL: 0x540c,
  TIOCNXCL: 0x540d,
  TIOCOUTQ: 0x5411,
  TIOCMBIS: 0x5416,
  TIOCMBIC: 0x5417,
  FIONBIO: 0x5421,
  TCIFLUSH: 0,
  TCOFLUSH: 1,
};

/** Its flags and speeds are 64 bits wide, of which only the low halves are used. */
const MACOS: typeof LINUX = {
  size: 72,
  at: { iflag: 0, cflag: 16, cc: 32, ispeed: 56, ospeed: 64 },
  cc: { VMIN: 16, VSTART: 12, VSTOP: 13 },
  IXON_IXOFF: 0x600,
  CS6: 0x100,
  CSTOPB: 0x400,
  CREAD_CLOCAL: 0x8800,
  PARENB: 0x1000,
  PARODD: 0x2000,
  CRTSCTS: 0x30000,
  get: 0x40487413,
  set: 0x80487414,
  TIOCEXCL: 0x2000740d,
  TIOCNXCL: 0x2000740e,
  TIOCOUTQ: 0x40047473,
  TIOCMBIS: 0x8004746c,
  TIOCMBIC: 0x8004746b,
  FIONBIO: 0x8004667e,
  TCIFLUSH: 1,
  TCOFLUSH: 2,
};

export const TTY: typeof LINUX = DARWIN ? MACOS : LINUX;

/** The rates that have codes on Linux: from 1 for the first row, and from BOTHER + 1 for the second. */
const LOW_RATES = [50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400];
const HIGH_RATES = [576, 1152, 2304, 4608, 5000, 5760, 9216, 10000, 11520, 15000, 20000, 25000, 30000, 35000, 40000]
  .map((hundreds) => hundreds * 100);
const BOTHER = 0x1000;
/** The requests for the structure without its speeds, for sandboxes that have no others. */
const TCGETS = 0x5401;
const TCSETS = 0x5402;
/** How macOS sets a rate that its termios refuses. */
const IOSSIOSPEED = 0x80085402;
/** A UART still keeps step with a peer whose rate is off by this much. */
const RATE_TOLERANCE = 0.03;

function rateCode(baud: number): number {
  return LOW_RATES.indexOf(baud) + 1 || BOTHER + HIGH_RATES.indexOf(baud) + 1;
}

/** Raw mode: every flag that is not set here is off. */
function encode({ baud, bits, parity, stop, flow }: LineSettings): DataView<ArrayBuffer> {
  const termios = pinned(TTY.size);
  const cflag = TTY.CREAD_CLOCAL | (bits - 5) * TTY.CS6 | (stop === 2 ? TTY.CSTOPB : 0) |
    (parity === "none" ? 0 : TTY.PARENB) | (parity === "odd" ? TTY.PARODD : 0) |
    (flow === "hardware" ? TTY.CRTSCTS : 0) | (DARWIN ? 0 : rateCode(baud));
  termios.setUint32(TTY.at.iflag, flow === "software" ? TTY.IXON_IXOFF : 0, true);
  termios.setUint32(TTY.at.cflag, cflag, true);
  termios.setUint32(TTY.at.ispeed, baud, true);
  termios.setUint32(TTY.at.ospeed, baud, true);
  // With VMIN at 0, a read with no data would look like a hang-up.
  termios.setUint8(TTY.at.cc + TTY.cc.VMIN, 1);
  termios.setUint8(TTY.at.cc + TTY.cc.VSTART, 0x11);
  termios.setUint8(TTY.at.cc + TTY.cc.VSTOP, 0x13);
  return termios;
}

export function isTerminal(libc: Libc, fd: number): boolean {
  return libc.ioctl(fd, DARWIN ? TTY.get : TCGETS, pinned(TTY.size)) === 0;
}

/** Applies the settings, and names those that the driver did not take: it reports success if it took any. */
export function configure(libc: Libc, fd: number, line: LineSettings): (keyof LineSettings)[] {
  const wanted = encode(line);
  const taken = pinned(TTY.size);
  let rateTaken: boolean;
  if (libc.ioctl(fd, TTY.set, wanted) === 0 && libc.ioctl(fd, TTY.get, taken) === 0) {
    rateTaken = Math.abs(taken.getUint32(TTY.at.ospeed, true) / line.baud - 1) <= RATE_TOLERANCE;
  } else if (DARWIN) {
    libc.ioctl(fd, TTY.set, encode({ ...line, baud: 9600 }));
    libc.ioctl(fd, TTY.get, taken);
    rateTaken = libc.ioctl(fd, IOSSIOSPEED, new DataView(wanted.buffer, TTY.at.ospeed)) === 0;
  } else {
    rateTaken = rateCode(line.baud) !== BOTHER && libc.ioctl(fd, TCSETS, wanted) === 0;
    libc.ioctl(fd, TCGETS, taken);
  }
  const changed = wanted.getUint32(TTY.at.cflag, true) ^ taken.getUint32(TTY.at.cflag, true);
  const masks = { bits: 3 * TTY.CS6, parity: TTY.PARENB | TTY.PARODD, stop: TTY.CSTOPB, flow: TTY.CRTSCTS };
  const refused = (["bits", "parity", "stop", "flow"] as const).filter((name) => changed & masks[name]);
  return rateTaken ? refused : ["baud", ...refused];
}
