/**
 * The baseline for benchmarks over a pseudo-terminal: bare calls of libc. Run as a program, it makes a pseudo-terminal,
 * prints its name, and echoes until its parent closes its standard input.
 */
import { Libc, O_NOCTTY, O_NONBLOCK, O_RDWR } from "../libc.ts";
import { POLLIN } from "../waiter.ts";
import { createPty } from "./pty.ts";

export interface Echo {
  path: string;
  uri: string;
  stop(): Promise<void>;
}

/** Starts another process that returns every byte written to its terminal. */
export async function startEcho(): Promise<Echo> {
  const args = ["run", "-A", "--no-check", import.meta.url];
  const child = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "piped" }).spawn();
  const output = child.stdout.getReader();
  const path = new TextDecoder().decode((await output.read()).value).trim();
  await output.cancel();
  child.unref();
  return {
    path,
    uri: `serial:${path}`,
    async stop(): Promise<void> {
      child.ref();
      await child.stdin.close();
      await child.status;
    },
  };
}

export interface BareLoop {
  /** Writes `message` and reads `replyLength` bytes, `count` times over, by write, poll and read. */
  roundTrips(message: Uint8Array, count: number, replyLength?: number): void;
  close(): void;
}

export function openBareLoop(path: string): BareLoop {
  const libc = new Libc();
  const fd = libc.open(path, O_RDWR | O_NOCTTY | O_NONBLOCK);
  if (fd < 0) throw new Error(`${path} cannot be opened.`);
  const polled = Int32Array.of(fd, POLLIN);
  const buffer = new Uint8Array(4096);
  return {
    roundTrips(message, count, replyLength = message.length): void {
      for (let i = 0; i < count; i++) {
        libc.call.write(fd, message, BigInt(message.length));
        for (let left = replyLength; left > 0;) {
          const length = libc.call.poll(polled, 1n, 5000) > 0 ? libc.call.read(fd, buffer, 4096n) : 0;
          if (length <= 0) throw new Error(`${path} does not answer.`);
          left -= length;
        }
      }
    },
    close(): void {
      libc.call.close(fd);
      libc.close();
    },
  };
}

if (import.meta.main) {
  const { libc, master, path } = createPty();
  console.log(path);
  const polled = Int32Array.of(master, POLLIN, 0, POLLIN);
  const buffer = new Uint8Array(4096);
  while (polled[3] >> 16 === 0) {
    libc.call.poll(polled, 2n, -1);
    const length = libc.call.read(master, buffer, 4096n);
    if (length > 0) libc.call.write(master, buffer, BigInt(length));
  }
}
