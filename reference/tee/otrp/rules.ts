import type { Level } from "../../common/catalogue.ts";
import { type Explanation, Rules } from "../../common/rules.ts";
import type { GpOtrpId } from "../../gp-otrp-profile/requirements.ts";
import type { OtrpId } from "../../otrp/requirements.ts";
import type { Dialect } from "./model.ts";

type NameOf<Id> = Id extends `${string}/${string}/${infer Name}` ? Name : never;

/** A rule by the last part of its id, which is the same in both catalogues where both have the rule. */
export type Check = NameOf<OtrpId | GpOtrpId>;

const ids = new WeakMap<Dialect, Map<Check, string>>();

export function checkOf(id: string): Check {
  return id.slice(id.lastIndexOf("/") + 1) as Check;
}

/** Undefined where the dialect has no such rule. */
export function idOf(dialect: Dialect, check: Check): string | undefined {
  return ids.getOrInsertComputed(dialect, () => new Map(dialect.catalogue.keys().map((id) => [checkOf(id), id]))).get(
    check,
  );
}

/** A `Rules` that takes rules by name. One that the dialect lacks is never broken. */
export class Checks {
  /** Without `rules`, findings are only collected. */
  constructor(readonly dialect: Dialect, readonly rules: Rules = new Rules(dialect.catalogue)) {}

  broken(check: Check, condition: boolean, explanation?: Explanation): boolean {
    const id = idOf(this.dialect, check);
    return id !== undefined && this.rules.broken(id, condition, explanation);
  }

  levelOf(check: Check): Level | undefined {
    return this.rules.levelOf(idOf(this.dialect, check) ?? "");
  }

  has(check: Check): boolean {
    return idOf(this.dialect, check) !== undefined;
  }

  waived(check: Check): boolean {
    return this.rules.waived(idOf(this.dialect, check) ?? "");
  }

  /** Reports every rule of JOSE or X.509 under one of the dialect's. */
  as(check: Check): Pick<Rules, "broken"> {
    return { broken: (_, condition, explanation) => this.broken(check, condition, explanation) };
  }

  /** The musts that have been found broken. */
  get failures(): Check[] {
    return this.rules.findings.filter(({ level }) => level === "must").map(({ requirement }) => checkOf(requirement));
  }
}
