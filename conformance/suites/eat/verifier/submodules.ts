/** The cases about submodules and bundles. */
import type { Value } from "../../../../reference/common/cbor/mod.ts";
import { digestOf, encodeClaims, makeBundle, makeToken, nest } from "../../../../reference/eat/attester.ts";
import { type Claims, claimsSchema } from "../../../../reference/eat/claims.ts";
import type { Id } from "../../../../reference/eat/requirements.ts";
import type { Case, Trial } from "../common/trials.ts";
import type { Maker } from "./maker.ts";
import { spoilt } from "./protection.ts";

function holding(part: Value): Claims {
  return { submods: new Map([["part", part]]) };
}

function claimsSet({ format }: Maker, claims: Claims): Claims {
  return holding(claimsSchema().toValue(claims, format));
}

function nested(maker: Maker, what: string, change?: (token: Uint8Array) => Uint8Array): Trial {
  const key = maker.newKey();
  const token = makeToken({ swname: "nested" }, key, maker.format);
  return maker.trial(what, !change, { claims: holding(nest(change?.(token) ?? token, maker.format)), more: [key] });
}

/** The digest is of the set named "detached". The bundle is good where it carries just that. */
export function bundle(
  maker: Maker,
  what: string = "a detached claims set",
  sets?: Record<string, string>,
  change?: (main: Uint8Array) => Uint8Array,
): Trial {
  const { format } = maker;
  const encoded = (swname: string): Uint8Array => encodeClaims({ swname }, format);
  const detached = Object.fromEntries(
    Object.entries(sets ?? { part: "detached" }).map(([name, text]) => [name, encoded(text)]),
  );
  return maker.trial(what, !sets && !change, {
    claims: holding(digestOf(encoded("detached"), format)),
    seal(claims, key): Uint8Array {
      const main = makeToken(claims, key, format);
      return makeBundle(change?.(main) ?? main, detached, format);
    },
  });
}

export const cases: Case<Id, Maker>[] = [
  {
    name: "submodules/claims-set",
    title: "accepts claims sets as submodules",
    requirement: "eat/4.2.18/tells-kinds",
    trials: (all) =>
      all.inEach((maker) => [
        maker.good(
          "a claims set as a submodule",
          claimsSet(maker, { swname: "part", ...claimsSet(maker, { swname: "deeper" }) }),
        ),
      ]),
  },
  {
    name: "submodules/nested",
    title: "accepts nested tokens",
    requirement: "eat/4.2.18/tells-kinds",
    feature: "nested",
    trials: (all) =>
      all.inEach((maker) =>
        all.form.formats.map((format) => {
          const key = maker.newKey();
          const claims = holding(nest(makeToken({ swname: "nested" }, key, format), maker.format));
          return maker.trial(`a nested ${format === "cbor" ? "CWT" : "JWT"}`, true, { claims, more: [key] });
        })
      ),
  },
  {
    name: "submodules/nested-signature",
    title: "refuses a nested token whose signature does not hold",
    requirement: "eat/4.2.18.3/checks-nested",
    feature: "nested",
    trials: (all) =>
      all.inEach((maker) => [nested(maker, "a nested token"), nested(maker, "a changed nested signature", spoilt)]),
  },
  {
    name: "submodules/debug",
    title: "does not take debug to be off in a submodule that does not say so",
    requirement: "eat/4.2.9/no-inheritance",
    feature: "debug-policy",
    trials: (all) =>
      all.inEach((maker) =>
        [
          maker.good("debug off in its submodule too", {
            dbgstat: "disabled",
            ...claimsSet(maker, { dbgstat: "disabled" }),
          }),
          maker.bad("no debug state in its submodule", {
            dbgstat: "disabled",
            ...claimsSet(maker, { swname: "part" }),
          }),
        ].map((trial) => ({ ...trial, policy: { debugDisabled: true } }))
      ),
  },
  {
    name: "bundles/accepted",
    title: "accepts a bundle whose main token has a detached digest",
    requirement: "eat/4.2.18/tells-kinds",
    feature: "bundles",
    trials: (all) => all.inEach((maker) => [bundle(maker)]),
  },
  {
    name: "bundles/main-signature",
    title: "refuses a bundle whose main token's signature does not hold",
    requirement: "eat/3/checks-protection",
    feature: "bundles",
    trials: (all) =>
      all.inEach((maker) => [bundle(maker), bundle(maker, "a changed signature in a bundle", undefined, spoilt)]),
  },
  {
    name: "bundles/changed-set",
    title: "notices a changed detached claims set",
    requirement: "eat/4.2.18.2/digest-matches",
    feature: "bundles",
    trials: (all) =>
      all.inEach((maker) => [bundle(maker), bundle(maker, "a changed detached set", { part: "changed" })]),
  },
  {
    name: "bundles/extra-set",
    title: "notices a detached claims set that no digest covers",
    requirement: "eat/5/digest-for-each",
    feature: "bundles",
    trials: (all) =>
      all.inEach((
        maker,
      ) => [bundle(maker), bundle(maker, "a set that has no digest", { part: "detached", extra: "added" })]),
  },
];
