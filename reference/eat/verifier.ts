/** The reference verifier: the judges of `verifyEat`, and the decision that a verifier draws from their findings. */
import type { Environment } from "../common/endpoint.ts";
import type { Finding } from "../common/rules.ts";
import type { Appraisal, Decision } from "./verifier_binding.ts";
import { aspectOf } from "./aspects.ts";
import { DEPENDENCY_RULES } from "./relations.ts";
import type { Id } from "./requirements.ts";
import { innermost, type Token } from "./token.ts";
import { judgeEat } from "./judge.ts";

const OWN_RULES: readonly string[] = [
  "eat/4/validity-period",
  "eat/4.2.18.2/digest-matches",
  "eat/5/digest-for-each",
  "eat/9.3/expected-nonce",
];

export function decide(
  { token, nonce, keys, anchors = [], crls, policy }: Appraisal,
  { rules, clock }: Environment<Id>,
): Decision {
  const judged = judgeEat(token, { key: [...keys, ...anchors], crls, nonce, time: clock.now() });
  const objections: [Id, string][] = [
    ...judged.rules.findings.filter(({ level, requirement }) =>
      level === "must" && !DEPENDENCY_RULES.includes(requirement as Id)
    )
      .map((finding): [Id, string] => [dutyFor(finding), finding.message]),
    ...judged.walker.unchecked.map((why): [Id, string] => [protectionDuty(why), why]),
  ];
  if (policy?.debugDisabled) {
    const inherits = rules.waived("eat/4.2.9/no-inheritance");
    if (!debugIsOff(judged.token, inherits)) {
      return { accepted: false, reason: "Debug is not known to be off everywhere." };
    }
  }
  const objection = objections.find(([duty]) => rules.broken(duty, true));
  return { accepted: !objection, reason: objection?.[1] };
}

/** The verifier's duty that makes it act on a finding. */
function dutyFor({ requirement, path = "" }: Finding): Id {
  if (OWN_RULES.includes(requirement)) return requirement as Id;
  if (requirement === "eat/4.3.1/iat") return "eat/4.3.1/refuses-float";
  const aspect = aspectOf(requirement);
  if (aspect === "trust") return "eat/9.6/trusted-key";
  return aspect === "signature" ? protectionDuty(path) : "eat/4/refuses-malformed";
}

function protectionDuty(place: string): Id {
  return place.includes("submods.") ? "eat/4.2.18.3/checks-nested" : "eat/3/checks-protection";
}

function debugIsOff(token: Token, inherits: boolean, above: boolean = false): boolean {
  const { claims: { dbgstat }, submodules } = innermost(token);
  const off = dbgstat === undefined ? inherits && above : dbgstat !== "enabled";
  return off && submodules.values().every((part) => debugIsOff(part, inherits, off));
}
