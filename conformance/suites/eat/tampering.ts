/** Wrong decisions, for the faults of both suites for verifiers. */
import type { Appraisal } from "../../../reference/eat/verifier_binding.ts";
import type { Misjudge } from "./common/trials.ts";

/** A verifier that also refuses what `dislikes` picks. */
export function refusing(dislikes: (appraisal: Appraisal) => boolean): Misjudge {
  return (appraisal, decide) => dislikes(appraisal) ? { accepted: false } : decide(appraisal);
}

/** A verifier that also accepts what `overlooks` picks. */
export function accepting(overlooks: (appraisal: Appraisal) => boolean): Misjudge {
  return (appraisal, decide) => overlooks(appraisal) ? { accepted: true } : decide(appraisal);
}
