import type { Item } from "../cbor/item.ts";
import type { Encoding } from "../cbor/judge.ts";
import { excerpt } from "../cbor/print.ts";
import type { Explanation, Rules } from "../rules.ts";

/** The part of `Rules` through which a schema reports. */
export type Checker<Id extends string> = Pick<Rules<Id>, "broken" | "levelOf">;

/** The state of one walk over an item. */
export class Check {
  /** Musts that are broken and not waived. */
  failures = 0;
  /** Literals that did not match, which mark a wrong alternative more surely than other failures do. */
  mismatches = 0;
  /** Byte strings that have been opened on the way here. */
  embedding = 0;
  /** Secret values on the way here. */
  secrecy = 0;
  onTrial = false;
  readonly steps: (string | number)[] = [];

  constructor(readonly rules: Checker<string>, public encoding: Encoding<string>, readonly root: string = "") {}

  /** A walk that reports nowhere but in `seen`, and takes every rule for a must. */
  static trial(seen?: Set<string>): Check {
    const broken = (id: string, condition: boolean): boolean => condition && (seen?.add(id), true);
    const check = new Check({ broken, levelOf: () => "must" }, {});
    check.onTrial = true;
    return check;
  }

  get path(): string {
    const steps = this.steps.map((step) => typeof step === "number" ? `[${step}]` : `.${step}`);
    return (this.root + steps.join("")).replace(/^\./, "");
  }

  broken(id: string, condition: boolean, explanation?: Explanation): boolean {
    if (!this.rules.broken(id, condition, explanation)) return false;
    if (this.rules.levelOf(id) === "must") this.failures++;
    return true;
  }

  /** Reports a broken rule at an item. */
  fail(id: string, item: Item, message: string): undefined {
    this.broken(id, true, () => ({ message, path: this.path, offset: item.offset, length: item.length }));
    return undefined;
  }

  /** Reports an item that is not what was expected. */
  expected(id: string, item: Item, expected: string, seen: string): undefined {
    this.broken(id, true, () => {
      const name = this.steps.findLast((step) => typeof step === "string") ?? "The item";
      const subject = typeof this.steps.at(-1) === "number" ? `A member of ${name.replace(/^The/, "the")}` : name;
      const { offset, length } = item;
      return {
        message: `${subject} is ${seen}; expected ${expected}.`,
        path: this.path,
        offset,
        length,
        expected,
        seen,
      };
    });
    return undefined;
  }

  /** An item's value for a message, unless it is secret. */
  show(item: Item): string {
    return this.secrecy > 0 ? "a secret value" : excerpt(item);
  }
}
