/** A broken must fails, a broken should warns, and a may is only noted. */
export type Level = "must" | "should" | "may";

/** One rule of a specification, as it is declared. */
export interface Rule {
  level: Level;
  /** Who must keep it: the roles of suites, or the maker of an artefact. */
  roles: readonly string[];
  /** The rule, in the project's own words. */
  says: string;
  /** Why nothing outside the device can observe it. */
  untestable?: string;
  /** The editions in which it holds; all of them when absent. */
  editions?: readonly string[];
}

/** A rule under its id, which is `spec/section/name`. */
export interface Requirement<Id extends string = string> extends Rule {
  id: Id;
  spec: string;
  section: string;
}

export type Catalogue<Id extends string = string> = ReadonlyMap<Id, Requirement<Id>>;

/** The ids in a catalogue, as a type. */
export type IdOf<C> = C extends Catalogue<infer Id> ? Id : never;

type Declare = (roles: readonly string[], says: string, more?: Pick<Rule, "untestable" | "editions">) => Rule;

export const must: Declare = (roles, says, more) => ({ level: "must", roles, says, ...more });
export const should: Declare = (roles, says, more) => ({ level: "should", roles, says, ...more });
export const may: Declare = (roles, says, more) => ({ level: "may", roles, says, ...more });

/** The rules of one document, keyed by `section/name`. */
export function catalogue<Spec extends string, Key extends `${string}/${string}`>(
  spec: Spec,
  rules: Record<Key, Rule>,
): Catalogue<`${Spec}/${Key}`> {
  const entries = new Map<`${Spec}/${Key}`, Requirement<`${Spec}/${Key}`>>();
  for (const key of Object.keys(rules) as Key[]) {
    const id = `${spec}/${key}` as const;
    entries.set(id, { id, spec, section: key.slice(0, key.lastIndexOf("/")), ...rules[key] });
  }
  return entries;
}

/** Several catalogues as one, for code that checks rules from more than one document. */
export function combine<Parts extends Catalogue[]>(...parts: Parts): Catalogue<IdOf<Parts[number]>> {
  return new Map(parts.flatMap((part) => [...part])) as Map<never, never>;
}

export function holdsIn(rule: Rule, edition: string | undefined): boolean {
  return edition === undefined || rule.editions === undefined || rule.editions.includes(edition);
}
