/** The cases of the two suites for verifiers, which are both their tests and the corpus. */
import type { Appraisal, Decision } from "../../../../reference/eat/verifier_binding.ts";
import type { Link } from "../../../../transports/link.ts";
import type { Context, Shape, Test } from "../../../engine/mod.ts";
import type { Examiner } from "./examiner.ts";

export interface Trial extends Appraisal {
  /** Completes "a token with …". */
  what: string;
  accept: boolean;
  /** It is good, but has a claim that the verifier's own profile prohibits. */
  barred?: boolean;
}

/** One duty of a verifier, and the tokens that show whether it is kept. */
export interface Case<Id extends string, Maker> {
  name: `${string}/${string}`;
  title: string;
  requirement: Id;
  /** The optional feature that it needs. */
  feature?: string;
  /** Where some are to be refused, those to be accepted are the controls, and come first. */
  trials(maker: Maker): Trial[];
}

/** Changes what the reference decides. */
export type Misjudge = (
  appraisal: Appraisal,
  decide: (appraisal: Appraisal) => Decision,
  dial: (uri: string) => Promise<Link>,
) => Decision;

export interface VerifierShape extends Shape {
  settings: { oneShot: boolean };
  facts: { features: string[] };
  tools: { verifier: Examiner };
  tamper: Misjudge;
}

export function testsOf<S extends VerifierShape, Maker>(
  cases: readonly Case<S["id"], Maker>[],
  makerFor: (context: Context<S>) => Maker,
): Test<S>[] {
  return cases.map(({ name, title, requirement, feature, trials }) => ({
    name,
    title,
    covers: [requirement],
    applies: ({ facts }) =>
      !feature || facts.features.includes(feature) ||
      `The verifier lacks "${feature}", as far as the profile and its answers show.`,
    async run(context): Promise<void> {
      const all = trials(makerFor(context)).filter(({ barred }) => !barred);
      if (!all.some(({ accept }) => accept)) context.notApplicable("The verifier's profile prohibits the claims.");
      const controlled = all.some(({ accept }) => !accept);
      for (const trial of all) {
        const { accepted, reason } = await context.verifier.submit(trial);
        const word = (yes: boolean): string =>
          yes ? "accepted" : `refused${!accepted && reason ? ` (${reason.slice(0, 200)})` : ""}`;
        if (controlled && trial.accept) {
          if (!accepted) {
            context.inconclusive(`A good token with ${trial.what} is ${word(false)}, so refusals prove nothing.`);
          }
        } else context.expect(requirement, accepted, `a token with ${trial.what}`, word).toBe(trial.accept);
      }
    },
  }));
}
