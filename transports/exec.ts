/** `exec:` and `exec-pty:`: a program as the device. */
import { checkProgram, commandWords } from "./command.ts";
import { type Link, LinkError } from "./link.ts";
import { StreamLink } from "./stream.ts";
import { within } from "./time.ts";

const STDERR_TAIL = 2000;
/** Milliseconds that a program is given to end, after each signal. */
const GRACE = 500;
const HAS_GROUPS = Deno.build.os !== "windows";

/** A running program, in a process group of its own. */
class Program {
  readonly child: Deno.ChildProcess;
  readonly #name: string;
  readonly #stderr: ReadableStreamDefaultReader<Uint8Array>;
  readonly #stderrEnded: Promise<void>;
  #tail = "";
  #groupEnded = false;

  /** With `terminal`, that is its standard input and output. */
  constructor(words: string[], terminal?: string) {
    this.#name = words[0];
    // Deno cannot hand a descriptor to a child. This fixed script redirects, and takes the words only as arguments.
    const [command, ...args] = terminal ? ["/bin/sh", "-c", 'exec "$@" <>"$0" >&0', terminal, ...words] : words;
    const streams = terminal ? "null" : "piped";
    try {
      checkProgram(words[0]);
      this.child = new Deno.Command(command, {
        args,
        stdin: streams,
        stdout: streams,
        stderr: "piped",
        detached: HAS_GROUPS,
      }).spawn();
    } catch (cause) {
      if (cause instanceof LinkError) throw cause;
      const code = cause instanceof Deno.errors.NotFound ? "not-found" : "permission";
      throw new LinkError(code, `${words[0]} cannot be started: ${(cause as Error).message}.`, { cause });
    }
    this.#stderr = this.child.stderr.getReader();
    this.#stderrEnded = this.#keepTail().catch(() => {});
    // What it leaves running would hold its streams open. Later on, the group's number could be another's.
    this.child.status.then(() => {
      this.#kill();
      this.#groupEnded = true;
    });
    addEventListener("unload", this.#kill);
  }

  async explain(): Promise<LinkError> {
    const status = await within(GRACE, this.child.status);
    if (status) await within(GRACE, this.#stderrEnded);
    const how = !status
      ? "closed its standard streams"
      : status.signal
      ? `was ended by ${status.signal}`
      : `exited with status ${status.code}`;
    const tail = this.#tail.trim().replace(/[^\P{Cc}\n\t]/gu, "?");
    return new LinkError("closed", `The program ${this.#name} ${how}.${tail && ` Its last error output:\n${tail}`}`);
  }

  async stop(): Promise<void> {
    this.#signal("SIGTERM");
    if (!await within(GRACE, this.child.status)) {
      this.#kill();
      if (!await within(GRACE, this.child.status)) this.child.unref();
    }
    removeEventListener("unload", this.#kill);
    await this.#stderr.cancel().catch(() => {});
  }

  readonly #kill = (): void => this.#signal("SIGKILL");

  #signal(signal: Deno.Signal): void {
    if (this.#groupEnded) return;
    for (
      const send of [() => Deno.kill(-this.child.pid, signal), () => this.child.kill(signal)].slice(HAS_GROUPS ? 0 : 1)
    ) {
      try {
        return send();
      } catch {
        // It has ended, or Deno may signal only the child itself.
      }
    }
  }

  async #keepTail(): Promise<void> {
    const decoder = new TextDecoder();
    for (let next = await this.#stderr.read(); !next.done; next = await this.#stderr.read()) {
      this.#tail = (this.#tail + decoder.decode(next.value, { stream: true })).slice(-STDERR_TAIL);
    }
  }
}

export function openExec(uri: string): Link {
  const program = new Program(commandWords(uri));
  const output = program.child.stdout.getReader();
  const input = program.child.stdin.getWriter();
  return new StreamLink({
    read: async () => (await output.read()).value ?? null,
    write: (bytes) => input.write(bytes).then(() => bytes.length),
    explain: () => program.explain(),
    async close(): Promise<void> {
      const released = Promise.allSettled([input.abort(), output.cancel()]);
      await program.stop();
      await within(GRACE, released);
    },
  });
}

export async function openExecPty(uri: string): Promise<Link> {
  const words = commandWords(uri);
  const [{ createPty }, { Terminal }] = await Promise.all([import("./serial/pty.ts"), import("./serial/terminal.ts")]);
  const { libc, master, slave, path } = createPty();
  let held = true;
  const letGo = (): void => {
    if (held) libc.call.close(slave);
    held = false;
  };
  let program: Program | undefined;
  const terminal = new Terminal(libc, master, {
    explain: () => program!.explain(),
    async release(): Promise<void> {
      await program?.stop();
      letGo();
      libc.call.close(master);
    },
  });
  try {
    program = new Program(words, path);
  } catch (error) {
    await terminal.close();
    throw error;
  }
  // The master then reads what is left, and sees the hang-up.
  program.child.status.then(letGo);
  return terminal.link();
}
