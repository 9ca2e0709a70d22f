/** Shared by tests that use Assay as a user does: through its command, and against simulators on real links. */
import { join } from "node:path";

const MAIN = join(import.meta.dirname!, "cli/main.ts");
export const CONFIG: string = join(import.meta.dirname!, "../deno.json");

/** The words that run `assay`. */
export const ASSAY: readonly string[] = [Deno.execPath(), "run", "-A", "--config", CONFIG, MAIN];

export interface Finished {
  code: number;
  stdout: string;
  stderr: string;
}

export interface CommandOptions {
  /** In place of the checkout's `assay`. */
  command?: readonly string[];
  cwd?: string;
  env?: Record<string, string>;
  stdin?: Uint8Array | string;
}

function spawn(args: readonly string[], { command = ASSAY, cwd, env, stdin }: CommandOptions): Deno.ChildProcess {
  return new Deno.Command(command[0], {
    args: [...command.slice(1), ...args],
    cwd,
    env: { NO_COLOR: "1", ...env },
    stdin: stdin === undefined ? "null" : "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
}

/** Runs `assay` to its end. */
export async function assay(args: readonly string[], options: CommandOptions = {}): Promise<Finished> {
  const child = spawn(args, options);
  const fed = options.stdin !== undefined &&
    new Blob([options.stdin as BlobPart]).stream().pipeTo(child.stdin).catch(() => {});
  const [{ code, stdout, stderr }] = await Promise.all([child.output(), fed]);
  return { code, stdout: new TextDecoder().decode(stdout), stderr: new TextDecoder().decode(stderr) };
}

export interface Started extends AsyncDisposable {
  firstLine: string;
  /** The last word of the first line, which is where it listens. */
  uri: string;
  /** Its standard output so far. */
  output(): string;
  finished: Promise<Finished>;
  kill(signal?: Deno.Signal): void;
}

/** Starts `assay`, and waits for its first line. `await using` ends it. */
export async function startAssay(args: readonly string[], options: CommandOptions = {}): Promise<Started> {
  const child = spawn(args, options);
  const first = Promise.withResolvers<string>();
  let stdout = "";
  const finished = (async (): Promise<Finished> => {
    const errors = new Response(child.stderr).text();
    for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
      if ((stdout += text).includes("\n")) first.resolve(stdout.slice(0, stdout.indexOf("\n")));
    }
    const [{ code }, stderr] = await Promise.all([child.status, errors]);
    first.reject(new Error(`assay ${args.join(" ")} ended with ${code} before its first line: ${stderr}`));
    return { code, stdout, stderr };
  })();
  const kill = (signal: Deno.Signal = "SIGTERM"): void => {
    try {
      child.kill(signal);
    } catch {
      // It has ended by itself.
    }
  };
  const firstLine = await first.promise;
  const dispose = async (): Promise<void> => void (kill(), await finished);
  return {
    firstLine,
    uri: firstLine.split(" ").at(-1)!,
    output: () => stdout,
    finished,
    kill,
    [Symbol.asyncDispose]: dispose,
  };
}

/** A folder that `using` removes. */
export function tempFolder(): Disposable & { path: string; file(name: string, content?: string | Uint8Array): string } {
  const path = Deno.makeTempDirSync({ prefix: "assay-test-" });
  return {
    path,
    file(name, content): string {
      const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
      if (bytes) Deno.writeFileSync(join(path, name), bytes);
      return join(path, name);
    },
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}
