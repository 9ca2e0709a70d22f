/** Installs independent implementations, at pinned versions, in a cache outside the checkout. */
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

const CACHE = Deno.env.get("ASSAY_PEERS") ??
  join(Deno.env.get("XDG_CACHE_HOME") ?? join(homedir(), ".cache"), "assay-peers");

export interface ProgramOptions {
  cwd?: string;
  env?: Record<string, string>;
  stdin?: Uint8Array | string;
  /** Milliseconds, after which it is killed. */
  timeout?: number;
}

export interface ProgramResult {
  code: number;
  stdout: Uint8Array;
  /** Standard output as text. */
  text: string;
  stderr: string;
}

/** Runs a program to its end, whatever its status. */
export async function tryProgram(
  [program, ...args]: readonly string[],
  options: ProgramOptions = {},
): Promise<ProgramResult> {
  const { cwd, env, stdin = "", timeout = 120_000 } = options;
  const child = new Deno.Command(program, { args, cwd, env, stdin: "piped", stdout: "piped", stderr: "piped" }).spawn();
  const timer = setTimeout(() => child.kill("SIGKILL"), timeout);
  const fed = new Blob([stdin as BlobPart]).stream().pipeTo(child.stdin).catch(() => {});
  const [{ code, stdout, stderr }] = await Promise.all([child.output(), fed]).finally(() => clearTimeout(timer));
  return { code, stdout, text: new TextDecoder().decode(stdout), stderr: new TextDecoder().decode(stderr) };
}

/** As `tryProgram`, and throws unless it succeeds. */
export async function runProgram(words: readonly string[], options?: ProgramOptions): Promise<ProgramResult> {
  const result = await tryProgram(words, options);
  if (result.code !== 0) {
    throw new Error(`${words.join(" ")} ended with ${result.code}:\n${result.stderr}${result.text}`);
  }
  return result;
}

const INSTALL_TIMEOUT = 1_200_000;

/** A folder that `fill` has filled, once for each `recipe`. */
export async function cached(
  name: string,
  recipe: string,
  fill: (folder: string) => Promise<unknown>,
): Promise<string> {
  const folder = join(CACHE, `${name}-${createHash("sha256").update(recipe).digest("hex").slice(0, 12)}`);
  await Deno.mkdir(CACHE, { recursive: true });
  using lock = await Deno.open(`${folder}.lock`, { create: true, write: true });
  await lock.lock(true);
  if (existsSync(join(folder, ".complete"))) return folder;
  if (existsSync(folder)) await Deno.remove(folder, { recursive: true });
  await Deno.mkdir(folder);
  await fill(folder);
  await Deno.writeTextFile(join(folder, ".complete"), recipe);
  return folder;
}

/** The interpreter of an environment with these packages, each as `name==version`. Their commands lie beside it. */
export async function python(...packages: string[]): Promise<string> {
  const folder = await cached("python", packages.join(" "), async (folder) => {
    await runProgram(["python3", "-m", "venv", folder]);
    await runProgram([join(folder, "bin/pip"), "install", "--quiet", ...packages], { timeout: INSTALL_TIMEOUT });
  });
  return join(folder, "bin/python");
}

/** A folder with these npm packages, each as `name@version`, for a Node program that is run there. */
export function nodePackages(...packages: string[]): Promise<string> {
  return cached(
    "npm",
    packages.join(" "),
    (folder) =>
      runProgram(["npm", "install", "--silent", "--ignore-scripts", "--prefix", folder, ...packages], {
        timeout: INSTALL_TIMEOUT,
      }),
  );
}

/** Builds the Go module in `source`, whose go.mod and go.sum pin its peers, and gives the program's path. */
export async function goProgram(source: string): Promise<string> {
  const names = [...Deno.readDirSync(source)].filter(({ isFile }) => isFile).map(({ name }) => name).sort();
  const recipe = names.filter((name) => /\.go$|^go\./.test(name)).map((name) =>
    Deno.readTextFileSync(join(source, name))
  );
  const folder = await cached(
    "go",
    recipe.join("\0"),
    (folder) =>
      runProgram(["go", "build", "-buildvcs=false", "-o", join(folder, "peer"), "."], {
        cwd: source,
        timeout: INSTALL_TIMEOUT,
      }),
  );
  return join(folder, "peer");
}
