/** The vendor's help: commands or URLs in a profile that reset a device, load a key, or start a client. */
import defer * as childProcess from "node:child_process";
import { join } from "node:path";
import process from "node:process";
import { concatAll } from "../../reference/common/bytes.ts";
import { messageOf } from "../../reference/common/errors.ts";
import { type Link, MAX_MESSAGE_BYTES } from "../../transports/link.ts";
import { open } from "../../transports/open.ts";

export type HookArguments = Readonly<Record<string, string>>;

export interface HookCall {
  args: HookArguments;
  input?: Uint8Array;
  /** Aborts when the test is over. */
  signal: AbortSignal;
}

export interface HookResult {
  ok: boolean;
  output: Uint8Array;
  /** How it failed. */
  error?: string;
}

/** It never rejects, and ends soon after its signal aborts. */
export type Hook = (call: HookCall) => Promise<HookResult>;

/** The hooks that need no declaring. */
export const STANDARD_HOOKS: Readonly<Record<"server" | "client", Readonly<Record<string, string>>>> = {
  server: { reset: "Restarts the device. Assay runs it when the device has stopped answering." },
  client: {
    run: "Runs the client once against $ASSAY_URI, and ends when it does, with status 0 if it succeeded.",
    start: "In place of run: makes the client begin afresh, such as by restarting it, and returns at once.",
  },
};

const NOTHING = new Uint8Array(0);
const ERROR_TAIL = 500;

/** The result of a simulator's hook, in any of its short forms. */
export function toHookResult(given: void | boolean | Uint8Array | HookResult): HookResult {
  if (given instanceof Uint8Array) return { ok: true, output: given };
  return typeof given === "object" ? given : { ok: given !== false, output: NOTHING };
}

export function isUrlHook(text: string): boolean {
  return /^https?:\/\/\S+$/.test(text);
}

/** `folder` is where a command runs. */
export function hookFrom(text: string, folder?: string, connect: (url: string) => Promise<Link> = open): Hook {
  const hook: Hook = async (call) =>
    isUrlHook(text) ? postTo(await connect(text), call) : runCommand(text, call, folder);
  return (call) => hook(call).catch((error) => ({ ok: false, output: NOTHING, error: messageOf(error) }));
}

/** Arguments go in the query, and input in the body. */
async function postTo(link: Link, { args, input, signal }: HookCall): Promise<HookResult> {
  try {
    await link.write(input ?? NOTHING, { method: "POST", path: `?${new URLSearchParams(args)}` });
    const { bytes, http } = await link.read(signal);
    const ok = Math.floor((http?.status ?? 0) / 100) === 2;
    return { ok, output: bytes, ...(!ok && { error: `HTTP status ${http?.status}` }) };
  } finally {
    await link.close();
  }
}

/** Arguments go in the environment and never into the command's text, so no shell reads what a device sent. */
async function runCommand(command: string, { args, input, signal }: HookCall, cwd?: string): Promise<HookResult> {
  signal.throwIfAborted();
  const env = { ...process.env };
  for (const [name, value] of Object.entries(args)) env[`ASSAY_${name.replace(/\W/g, "_").toUpperCase()}`] = value;
  const folder = input && await Deno.makeTempDir({ prefix: "assay-hook-" });
  try {
    if (folder) await Deno.writeFile(env.ASSAY_FILE = join(folder, "input"), input);
    signal.throwIfAborted();
    const grouped = Deno.build.os !== "windows";
    const child = childProcess.spawn(command, { shell: true, detached: grouped, cwd, env });
    return await outcomeOf(child, input, signal, grouped);
  } finally {
    if (folder) await Deno.remove(folder, { recursive: true });
  }
}

/** Milliseconds to wait for output after the exit: a daemon that the command left behind keeps the pipes open. */
const OUTPUT_GRACE = 200;

function outcomeOf(
  child: childProcess.ChildProcessWithoutNullStreams,
  input: Uint8Array | undefined,
  signal: AbortSignal,
  grouped: boolean,
): Promise<HookResult> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  let errors = "";
  const kill = (): void => {
    try {
      process.kill(grouped ? -child.pid! : child.pid!, "SIGKILL");
    } catch {
      // It has ended by itself.
    }
  };
  signal.addEventListener("abort", kill);
  child.stdout.on(
    "data",
    (chunk: Uint8Array) => (size += chunk.length) > MAX_MESSAGE_BYTES ? kill() : chunks.push(chunk),
  );
  child.stderr.on("data", (chunk: Uint8Array) => errors = (errors + chunk).slice(-ERROR_TAIL));
  child.stdin.on("error", () => {}).end(input);
  return new Promise<HookResult>((resolve, reject) => {
    let grace: ReturnType<typeof setTimeout> | undefined;
    const finish = (code: number | null): void => {
      clearTimeout(grace);
      const how = code === null ? "it was stopped" : `exit status ${code}`;
      const error = [how, errors.trim()].filter(Boolean).join(": ");
      resolve({ ok: code === 0, output: concatAll(chunks), ...(code !== 0 && { error }) });
    };
    child.on("error", reject).on("close", finish).on("exit", (code) => grace = setTimeout(finish, OUTPUT_GRACE, code));
  }).finally(() => signal.removeEventListener("abort", kill));
}
