import { type Catalogue, holdsIn, type Level } from "./catalogue.ts";

/** Where and how a rule was broken. */
export interface Detail {
  /** What is wrong here; the rule's own wording when absent. */
  message?: string;
  /** The place in the decoded structure, such as `claims.nonce`. */
  path?: string;
  /** The place in the bytes. */
  offset?: number;
  length?: number;
  expected?: string;
  seen?: string;
}

export interface Finding extends Detail {
  requirement: string;
  level: Level;
  message: string;
}

/** A message or a detail, or a function that makes one only when the rule turns out to be broken. */
export type Explanation = string | Detail | (() => string | Detail);

export interface RulesOptions {
  /** Rules limited to other editions are never broken. */
  edition?: string;
  /** Rules that this endpoint ignores, which makes it a faulty one for the self-test. */
  waive?: readonly string[];
}

/** Findings kept of one requirement. The rest are counted, so that one flood hides no other finding. */
const MAX_FINDINGS_PER_RULE = 20;

/** The object through which endpoints, verifiers and judges check every rule. */
export class Rules<Id extends string = string> {
  readonly findings: Finding[] = [];
  /** Every id that was put to the test, broken or not. */
  readonly checked: Set<string> = new Set();
  /** Findings past the limit. */
  omitted = 0;
  /** A verifier sets this once the bytes have shown it. */
  edition?: string;
  readonly #catalogue: Catalogue;
  readonly #waived?: readonly string[];
  #counts?: Map<string, number>;

  constructor(catalogue: Catalogue<Id>, options: RulesOptions = {}) {
    this.#catalogue = catalogue;
    this.edition = options.edition;
    this.#waived = options.waive;
  }

  /**
   * Whether the caller has to act on a broken rule: `condition`, unless the rule is waived or belongs to another
   * edition. A true answer records a finding.
   */
  broken(id: Id, condition: boolean, explanation?: Explanation): boolean {
    const requirement = this.#catalogue.get(id);
    if (!requirement) throw new Error(`The catalogue has no requirement ${id}.`);
    if (!holdsIn(requirement, this.edition)) return false;
    this.checked.add(id);
    if (!condition || this.waived(id)) return false;

    const count = (this.#counts ??= new Map()).get(id) ?? 0;
    this.#counts.set(id, count + 1);
    if (count >= MAX_FINDINGS_PER_RULE) {
      this.omitted++;
      return true;
    }
    const given = typeof explanation === "function" ? explanation() : explanation;
    const detail = typeof given === "string" ? { message: given } : given;
    const message = detail?.message ?? requirement.says;
    this.findings.push({ requirement: id, level: requirement.level, ...detail, message });
    return true;
  }

  /** For a rule about what an endpoint does, as opposed to what it checks: true when it should misbehave. */
  waived(id: Id): boolean {
    return this.#waived?.includes(id) ?? false;
  }

  levelOf(id: Id): Level | undefined {
    return this.#catalogue.get(id)?.level;
  }

  /** Whether any must is broken. */
  get failed(): boolean {
    return this.findings.some((finding) => finding.level === "must");
  }
}
