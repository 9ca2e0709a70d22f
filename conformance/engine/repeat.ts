import { redact } from "../../transports/uri.ts";
import type { Profile } from "./profile.ts";
import type { Suite } from "./suite.ts";

export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** The command that runs the suite as `profile` describes it. */
export function repeatCommand(suite: Suite, { file, target, listen, edition }: Profile, destructive?: boolean): string {
  const words = [
    ...file === undefined ? [] : ["--device", file],
    ...target !== undefined ? ["--target", redact(target)] : ["--listen", redact(listen!)],
    ...edition ? ["--edition", edition] : [],
    ...destructive ? ["--destructive"] : [],
  ];
  return ["assay", "run", suite.name, ...words].map(shellWord).join(" ");
}
