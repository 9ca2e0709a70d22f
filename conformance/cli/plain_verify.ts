import type { GivenOptions } from "./given_options.ts";

/**
 * Reads the usual forms of `assay verify`, which scripts call once for each file: loading the full parser would add a
 * third to the time. Undefined for anything else, which is left to that parser.
 */
export function plainVerify(
  [command, ...args]: readonly string[],
): { paths: string[]; given: GivenOptions } | undefined {
  if (command !== "verify") return undefined;
  const paths: string[] = [];
  const given: GivenOptions = { signature: true };
  for (let arg; (arg = args.shift()) !== undefined;) {
    if (arg === "-" || !arg.startsWith("-")) paths.push(arg);
    else if (arg === "--json") given.json = true;
    else if (arg === "--no-signature") given.signature = false;
    else if (args.length === 0) return undefined;
    else if (arg === "--key") (given.key ??= []).push(args.shift()!);
    else if (arg === "--as" || arg === "--edition" || arg === "--nonce") given[arg.slice(2)] = args.shift();
    else return undefined;
  }
  return paths.length > 0 ? { paths, given } : undefined;
}
