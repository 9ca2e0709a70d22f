import type { ArtefactOptions } from "../artefacts.ts";
import { readFile } from "../engine/files.ts";
import { KIND_OPTIONS, optionName } from "../kind_options.ts";
import { kindNamed } from "../lookup.ts";

/** The options of `verify`, `inspect` and `convert`, as the command line gives them. */
export interface GivenOptions extends Pick<ArtefactOptions, "as" | "edition" | "raw" | "side" | "signature" | "time"> {
  key?: string[];
  port?: number[];
  deviceIs?: "server" | "client";
  [kindOption: string]: unknown;
}

/** Reads the files that the options name. */
export function toArtefactOptions(given: GivenOptions): ArtefactOptions {
  const { as, edition, raw, side, signature, time, port: ports, deviceIs, key = [] } = given;
  if (as !== undefined) kindNamed(as);
  const extra: Record<string, string | boolean | Uint8Array> = {};
  for (const [flag, { takes }] of KIND_OPTIONS) {
    const name = optionName(flag);
    const value = given[name] as string | boolean | undefined;
    if (value !== undefined) extra[name] = takes === "file" ? readFile(String(value), `The file for --${flag}`) : value;
  }
  return {
    as,
    edition,
    raw,
    side,
    signature,
    time,
    ports,
    deviceIs,
    extra,
    keys: key.map((path) => readFile(path, "The key file")),
  };
}
