/** `serial:` */
import { busy, cannotOpen, devicesLike } from "../device_file.ts";
import { ERRNO, Libc, O_NOCTTY, O_NONBLOCK, O_RDWR, pinned } from "../libc.ts";
import { type Link, LinkError, type Listener } from "../link.ts";
import { takingTurns } from "../listener.ts";
import { pause, within } from "../time.ts";
import { parseSerial, type SerialSettings } from "./settings.ts";
import { Terminal } from "./terminal.ts";
import { configure, isTerminal, TTY } from "./termios.ts";

const LOCK_EX_NB = 6;
const LOCK_UN = 8;
const MODEM_LINE = { dtr: 0x2, rts: 0x4 };
/** Milliseconds that closing gives to output that has not left yet, and then to the driver. */
const CLOSING_GRACE = 500;

export function openSerial(uri: string): Link {
  return openPort(parseSerial(uri)).link();
}

export function listenSerial(uri: string): Listener {
  const terminal = openPort(parseSerial(uri));
  return takingTurns(uri, (done) => terminal.link(done), () => terminal.close());
}

function openPort(settings: SerialSettings): Terminal {
  const { path, reset, pulse } = settings;
  const libc = new Libc();
  const fd = libc.open(path, O_RDWR | O_NOCTTY | O_NONBLOCK);
  const explain = (errno: number): LinkError =>
    [0, ERRNO.EIO, ERRNO.ENXIO, ERRNO.ENODEV].includes(errno)
      ? new LinkError("unplugged", `${path} has gone: the device was unplugged or has restarted. Check its cable.`)
      : new LinkError("io", `${path} failed (${libc.describe(errno)}): plug the device in again.`);
  const drive = (line: "dtr" | "rts", asserted: boolean): void => {
    const mask = pinned(4);
    mask.setUint32(0, MODEM_LINE[line], true);
    const errno = libc.ioctl(fd, asserted ? TTY.TIOCMBIS : TTY.TIOCMBIC, mask);
    if (errno === ERRNO.ENOTTY || errno === ERRNO.EINVAL) {
      throw new LinkError("unsupported", `${path} has no ${line.toUpperCase()} line: take "reset" out of the URI.`);
    }
    if (errno !== 0) throw explain(errno);
  };
  try {
    if (fd < 0) throw cannotOpen(path, -fd, libc.describe(-fd), otherPorts);
    prepare(libc, fd, settings);
    if (reset) {
      // Opening asserts both lines, which would hold the device in reset, or in its boot loader.
      drive("dtr", false);
      if (settings.flow !== "hardware") drive("rts", false);
    }
    libc.ioctl(fd, TTY.TIOCEXCL);
    return new Terminal(libc, fd, {
      explain,
      release: () => release(libc, fd),
      reset: reset && (async () => {
        drive(reset, true);
        await pause(pulse);
        libc.call.tcflush(fd, TTY.TCIFLUSH);
        drive(reset, false);
      }),
    });
  } catch (error) {
    if (fd >= 0) libc.call.close(fd);
    libc.close();
    if (error === LOCKED) throw busy(path);
    throw error;
  }
}

/** Stands for `busy` until the descriptor is closed, so that this attempt is not named among the holders. */
const LOCKED = new Error("locked");

function prepare(libc: Libc, fd: number, settings: SerialSettings): void {
  const { path } = settings;
  if (!isTerminal(libc, fd)) throw new LinkError("unsupported", `${path} is not a serial port: ${otherPorts()}.`);
  // TIOCEXCL does not stop root, and flock stops only those who ask, so both are used.
  if (libc.call.flock(fd, LOCK_EX_NB) < 0 && libc.errno === ERRNO.EAGAIN) throw LOCKED;
  const refused = configure(libc, fd, settings).map((name) => `${name}=${settings[name]}`);
  if (refused.length > 0) {
    throw new LinkError(
      "unsupported",
      `The driver of ${path} does not take ${refused.join(" or ")}: choose another setting, or another adapter.`,
    );
  }
  libc.call.tcflush(fd, TTY.TCIFLUSH);
}

function otherPorts(): string {
  const ports = devicesLike(/^(tty(USB|ACM|AMA|XRUSB)\d+|rfcomm\d+|cu\..+)$/);
  return ports.length > 0
    ? `the ports here are ${ports.join(", ")}`
    : "no USB serial port is present, so check the cable and the device's power";
}

/** The kernel's close waits up to 30 s for output that flow control holds back. */
async function release(libc: Libc, fd: number): Promise<void> {
  const queued = pinned(4);
  const unsent = (): boolean => libc.ioctl(fd, TTY.TIOCOUTQ, queued) === 0 && queued.getInt32(0, true) > 0;
  for (let waited = 0; waited < CLOSING_GRACE && unsent(); waited += 10) await pause(10);
  if (unsent()) libc.call.tcflush(fd, TTY.TCOFLUSH);
  libc.ioctl(fd, TTY.TIOCNXCL);
  libc.call.flock(fd, LOCK_UN);
  await within(CLOSING_GRACE, libc.call.closeLater(fd));
}
