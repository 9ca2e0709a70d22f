/** The reference verifier: the judges of `verifyPsaToken`, and the decision that a verifier draws from their findings. */
import type { Environment } from "../common/endpoint.ts";
import type { Appraisal, Decision } from "../eat/verifier_binding.ts";
import { aspectOf } from "../eat/aspects.ts";
import { type Edition, EDITIONS, type Id } from "./requirements.ts";
import { verifyPsaToken } from "./judge.ts";

/** It knows its own edition and those before it. */
export function decide(appraisal: Appraisal, edition: Edition, { rules, clock }: Environment<Id>): Decision {
  const { token, nonce, anchors = [], crls, policy } = appraisal;
  const anyKey = rules.waived("psa-token/5.2/key-by-instance-id");
  const keys = appraisal.keys.map((key) => anyKey ? { ...key, kid: undefined } : key);
  const reference = policy && JSON.stringify(policy);
  const result = verifyPsaToken(token, { key: [...keys, ...anchors], crls, nonce, reference, time: clock.now() });
  const unknown = EDITIONS.indexOf(result.edition) < EDITIONS.indexOf(edition) ||
    (result.edition === "legacy" && rules.waived("psa-token/4.6/accepts-legacy"));
  if (unknown) return { accepted: false, reason: `The edition ${result.edition} is not supported.` };
  const objection = [
    ...result.findings.filter(({ level }) => level === "must")
      .map(({ requirement, message }) => [dutyFor(requirement), message] as const),
    ...result.unchecked.map((why) => ["psa-token/8/signature", why] as const),
  ].find(([duty]) => rules.broken(duty, true));
  return { accepted: !objection, reason: objection?.[1] };
}

/** The verifier's duty that makes it act on a finding. */
function dutyFor(requirement: string): Id {
  if (requirement === "psa-token/4.1.2/client-id") return "psa-token/4.1.2/checked";
  if (requirement === "x509/6.1.3/not-revoked") return "psa-token/8/revocation";
  if (requirement.startsWith("x509/")) return "psa-token/8/certificate-path";
  const aspect = aspectOf(requirement);
  return aspect === "freshness" || aspect === "trust" ? requirement as Id : `psa-token/8/${aspect}`;
}
