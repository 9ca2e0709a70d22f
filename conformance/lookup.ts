/** Finds suites and kinds of artefact by name, and loads only those that are asked for. */
import { InputError } from "../reference/common/errors.ts";
import type { Kind, Manifest } from "./engine/manifest.ts";
import { suggestion } from "./engine/nearest.ts";
import type { Suite } from "./engine/suite.ts";
import * as registry from "./registry.ts";

export const manifests: readonly Manifest[] = Object.values<Manifest>(registry);

const suites = new Map(manifests.flatMap((manifest) => Object.entries(manifest.suites ?? {})));
export const suiteNames: readonly string[] = [...suites.keys()].sort();
export const kinds: ReadonlyMap<string, Kind> = new Map(manifests.flatMap(({ kinds }) => Object.entries(kinds ?? {})));

export async function loadSuite(name: string): Promise<Suite> {
  const load = suites.get(name);
  if (!load) throw new InputError(`There is no suite ${JSON.stringify(name)}. ${suggestion(name, suiteNames)}`);
  return (await load()).suite;
}

/** A name may also be that of a family or a specification, which stands for all its suites. No name stands for all. */
export async function loadSuites(names: readonly string[]): Promise<Suite[]> {
  const wanted = names.length === 0 ? suiteNames : names.flatMap((name) => {
    const group = suitesUnder(name);
    return group.length > 0 ? group : [name];
  });
  return await Promise.all([...new Set(wanted)].map(loadSuite));
}

export function suitesUnder(name: string): string[] {
  const own = manifests.find((manifest) => manifest.name === name)?.suites ?? {};
  return suiteNames.filter((suite) => suite === name || suite.startsWith(`${name}.`) || Object.hasOwn(own, suite));
}

export function kindNamed(name: string): Kind {
  const kind = kinds.get(name);
  if (!kind) throw new InputError(`There is no kind ${JSON.stringify(name)}. ${suggestion(name, [...kinds.keys()])}`);
  return kind;
}
