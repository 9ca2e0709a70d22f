/** Pseudo-terminals, and `pty:`. */
import { Libc, O_NOCTTY, O_RDWR, pinned } from "../libc.ts";
import { LinkError, type Listener } from "../link.ts";
import { takingTurns } from "../listener.ts";
import { afterScheme, badUri } from "../uri.ts";
import { DEFAULT_LINE } from "./settings.ts";
import { Terminal } from "./terminal.ts";
import { configure, TTY } from "./termios.ts";

export interface Pty {
  libc: Libc;
  /** Non-blocking. */
  master: number;
  /** In raw mode. While it is open, the master sees no hang-up. */
  slave: number;
  path: string;
}

export function createPty(): Pty {
  const libc = new Libc();
  const master = libc.call.posix_openpt(O_RDWR | O_NOCTTY);
  const ready = master >= 0 && libc.call.grantpt(master) === 0 && libc.call.unlockpt(master) === 0;
  const name = ready ? libc.call.ptsname(master) : null;
  const path = name ? Deno.UnsafePointerView.getCString(name) : "";
  const slave = name ? libc.open(path, O_RDWR | O_NOCTTY) : -libc.errno;
  if (slave < 0) {
    const said = libc.describe(-slave);
    if (master >= 0) libc.call.close(master);
    libc.close();
    throw new LinkError("io", `A pseudo-terminal cannot be made (${said}): check that /dev/pts is mounted.`);
  }
  const on = pinned(4);
  on.setInt32(0, 1, true);
  libc.ioctl(master, TTY.FIONBIO, on);
  libc.closeOnExec(master);
  configure(libc, slave, DEFAULT_LINE);
  return { libc, master, slave, path };
}

/** Milliseconds after which a terminal is open to all again, if a peer claimed it and died without sending a byte. */
const UNLOCK_INTERVAL = 200;

export function listenPty(uri: string): Listener {
  if (afterScheme(uri) !== "") throw badUri(uri, "nothing follows pty:, because the system chooses the name");
  const { libc, master, slave, path } = createPty();
  // On a pseudo-terminal, TIOCEXCL outlives the peer that set it. Peers still exclude each other through flock.
  const unlock = (): void => void libc.ioctl(slave, TTY.TIOCNXCL);
  const terminal = new Terminal(libc, master, {
    heard: unlock,
    explain: () => new LinkError("closed", `The pseudo-terminal ${path} was hung up: listen again.`),
    release(): void {
      clearInterval(timer);
      libc.call.close(slave);
      libc.call.close(master);
    },
  });
  const timer = setInterval(unlock, UNLOCK_INTERVAL);
  Deno.unrefTimer(timer);
  return takingTurns(`serial:${path}`, (done) => terminal.link(done), () => terminal.close());
}
