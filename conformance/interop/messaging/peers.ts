import { createRequire } from "node:module";
import { join } from "node:path";
import { cached, runProgram } from "../peers.ts";

const MATTER = "@matter/types@0.18.2";

/** One primitive, or the start or end of a container. */
export interface MatterElement {
  tag?: { profile?: number; id?: number };
  typeLength: { type: number; length?: number; value?: boolean };
  value?: unknown;
}

export interface MatterTlv {
  decode(bytes: Uint8Array): MatterElement[];
  encode(elements: MatterElement[]): Uint8Array;
}

export async function matterTlv(): Promise<MatterTlv> {
  const folder = await cached(
    "matter",
    MATTER,
    (folder) => runProgram(["npm", "install", "--ignore-scripts", "--prefix", folder, MATTER]),
  );
  return createRequire(join(folder, "index.js"))("@matter/types").TlvAny;
}

/** The command for a version of Python, which pyenv finds only when it is named. */
export function pythonCommand(version: string): string[] {
  return ["env", `PYENV_VERSION=${version}`, `python${version}`];
}

/** The command that runs Python with these packages and none of their dependencies, for peers that ask for too much. */
export async function barePython(python: readonly string[], ...packages: string[]): Promise<string[]> {
  const install = [...python, "-m", "pip", "install", "--quiet", "--no-deps", "--target"];
  const recipe = [...python, ...packages].join(" ");
  const folder = await cached("bare-python", recipe, (folder) => runProgram([...install, folder, ...packages]));
  return ["env", `PYTHONPATH=${folder}`, ...python];
}
