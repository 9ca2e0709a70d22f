/** The options that only some kinds of artefact have, gathered for the command line and the service. */
import type { KindOption } from "./engine/manifest.ts";
import { kinds } from "./lookup.ts";

const uses = [...kinds].flatMap(([kind, { options = {} }]) =>
  Object.entries(options).map(([flag, option]) => ({ kind, flag, option }))
);

/** By flag. Kinds that share a flag share its meaning. */
export const KIND_OPTIONS: ReadonlyMap<string, KindOption & { kinds: string[] }> = new Map(
  [...Map.groupBy(uses, ({ flag }) => flag)].map((
    [flag, all],
  ) => [flag, { ...all[0].option, kinds: all.map(({ kind }) => kind) }]),
);

/** The name under which a verifier gets the flag's value. */
export function optionName(flag: string): string {
  return flag.replace(/-(.)/g, (_, letter) => letter.toUpperCase());
}
