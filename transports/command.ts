/** The command in an `exec:` or `exec-pty:` URI. */
import { delimiter, join } from "node:path";
import { LinkError } from "./link.ts";
import { afterScheme, badUri } from "./uri.ts";

const PIECE = /(\s+)|'([^']*)'|"((?:\\[^]|[^"\\])*)"|\\([^])|([^\s'"\\|&;<>])|([^])/g;

/** Splits as a POSIX shell does, by quotes and backslashes, and expands nothing. */
export function commandWords(uri: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  if (uri.includes("\0")) throw badUri(uri, "a command cannot hold a NUL");
  for (const [, space, single, double, escaped, plain, stray] of afterScheme(uri).matchAll(PIECE)) {
    if (stray && "|&;<>".includes(stray)) {
      throw badUri(uri, `no shell runs the command, so quote the ${stray} or write exec:sh -c '…'`);
    }
    if (stray) throw badUri(uri, stray === "\\" ? "it ends in a backslash" : `a ${stray} is not closed`);
    if (space) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else if (escaped !== "\n") {
      word = (word ?? "") + (single ?? double?.replace(/\\([$`"\\])/g, "$1") ?? escaped ?? plain);
    }
  }
  if (word !== undefined) words.push(word);
  if (!words[0]) throw badUri(uri, "it must give a command, as in exec:./device --stdio");
  return words;
}

/** Throws unless `program` names a file that can be run. Windows has its own rules, and is left to apply them. */
export function checkProgram(program: string): void {
  if (Deno.build.os === "windows") return;
  const places = program.includes("/")
    ? [program]
    : (Deno.env.get("PATH") ?? "").split(delimiter).map((folder) => join(folder, program));
  const found = places.flatMap((place) => {
    try {
      return [Deno.statSync(place)];
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) throw error;
      return [];
    }
  });
  if (found.some(({ isFile, mode }) => isFile && (mode ?? 0) & 0o111)) return;
  if (found.length > 0) {
    throw new LinkError("permission", `${program} cannot be run: name a program, and give it the right with chmod +x.`);
  }
  const mend = program.includes("/") ? "check its path" : `it is not on PATH; for a file here, write ./${program}`;
  throw new LinkError("not-found", `The program ${program} does not exist: ${mend}.`);
}
