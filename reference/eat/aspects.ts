import type { Finding } from "../common/rules.ts";
import type { Verification } from "../common/verifier.ts";

/** The outcomes that a verdict on a token sums up. Each is "good", "bad" or "not checked"; a signature may be "none". */
export type Aspects = Record<Aspect, string>;
export type Aspect = "encoding" | "signature" | "claims" | "freshness" | "trust";

const PATTERNS: [Aspect, RegExp][] = [
  [
    "signature",
    /^cose\/(3\.1\/alg|4\.4|5\.3|6\.3|7\.1)|^jws\/(4\.1\.1\/|5\.2)|\/(protected|digest-matches|digest-for-each)$/,
  ],
  ["trust", /^x509\/|\/(trusted-state|reference-[a-z]+)$/],
  ["freshness", /\/(expected-nonce|validity-period|nonce-echo)$/],
  ["encoding", /^(cbor|cose|jw[se])\/|^psa-token\/5\.|^eat\/(3|5|6\.4|D)\/|^gp[^/]*\/(4|8|9|1\d)\b/],
];

export function aspectOf(requirement: string): Aspect {
  return PATTERNS.find(([, pattern]) => pattern.test(requirement))?.[0] ?? "claims";
}

/** Marks as bad each aspect in which a must is broken. */
export function withFindings(aspects: Aspects, findings: readonly Finding[]): Aspects {
  for (const { level, requirement } of findings) if (level === "must") aspects[aspectOf(requirement)] = "bad";
  return aspects;
}

/** The results for the messages of a transcript, at least one, as one result. Offsets count within each message. */
export function joined(results: readonly Verification[]): Verification {
  const worst = (order: readonly string[], seen: (string | undefined)[]): string | undefined =>
    order.find((outcome) => seen.includes(outcome));
  const aspects = Object.keys(results[0].aspects ?? {}).map((name) => {
    const seen = results.map(({ aspects }) => aspects?.[name]);
    return [name, worst(["bad", "INVALID", "UNVERIFIED", "not checked", "good"], seen) ?? seen[0]];
  });
  return {
    ...results[0],
    verdict: worst(["fail", "inconclusive", "pass"], results.map(({ verdict }) => verdict)) as Verification["verdict"],
    findings: results.flatMap(({ findings }, index) =>
      findings.map((finding) => ({ ...finding, path: `[${index}]${finding.path ? `.${finding.path}` : ""}` }))
    ),
    omitted: results.reduce((sum, { omitted }) => sum + omitted, 0),
    unchecked: [...new Set(results.flatMap(({ unchecked }) => unchecked))],
    aspects: Object.fromEntries(aspects),
    decoded: results.map(({ decoded }) => decoded),
  };
}
