/** Keeps a slip in the name of an output from destroying a file that cannot be made again. */
import { resolve } from "node:path";
import { InputError } from "../../reference/common/errors.ts";

/** Throws an `InputError` where `out` is one of the files in `kept`, whose keys say what each is. */
export function checkNotReplaced(out: string, kept: Record<string, string | undefined>): void {
  for (const [what, path] of Object.entries(kept)) {
    if (path === undefined || path === "-" || placeOf(path) !== placeOf(out)) continue;
    throw new InputError(`Writing ${out} would replace ${what}; name another file.`);
  }
}

function placeOf(path: string): string {
  try {
    return Deno.realPathSync(path);
  } catch {
    return resolve(path);
  }
}
