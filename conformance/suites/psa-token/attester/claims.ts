/** The claims of section 4. Reading a token judges them all; each test answers for some. */
import { PROFILES } from "../../../../reference/psa-token/claims.ts";
import type { Id } from "../../../../reference/psa-token/requirements.ts";
import { show, type Test } from "../../../engine/mod.ts";
import { type Attester, test } from "./shape.ts";

function judged(name: string, title: string, covers: Id[]): Test<Attester> {
  return test(`claims/${name}`, title, {
    covers,
    async run({ attester, rules, inconclusive }) {
      if ((await attester.token()).payload?.type !== "map") inconclusive("The token has no claims set.");
      // An optional claim that is absent keeps its rule.
      for (const id of covers) rules.broken(id, false);
    },
  });
}

export const tests = [
  judged("instance-id", "has an instance id of 33 bytes, of type RAND", [
    "psa-token/4.2.1/instance-id",
    "psa-token/4.2.1/rand-type",
    "psa-token/4.2.1/published-key",
  ]),
  judged("implementation-id", "has an implementation id of 32 bytes", ["psa-token/4.2.2/implementation-id"]),
  judged("client-id", "has a 32-bit client id other than 0", ["psa-token/4.1.2/client-id"]),
  judged("lifecycle", "is in a defined lifecycle state", ["psa-token/4.3.1/lifecycle", "psa-token/4.3.1/known-state"]),
  test("claims/profile", "names its profile exactly", {
    covers: ["psa-token/4.5.2/profile", "psa-token/4.5.2.1/fragment"],
    async run({ attester, inconclusive }) {
      const { payload, claims: { profile }, edition } = await attester.token();
      if (payload?.type !== "map") inconclusive("The token has no claims set.");
      if (profile !== undefined && profile !== PROFILES[edition]) {
        inconclusive(`${show(profile)} is a derived profile, whose own rules Assay does not know.`);
      }
    },
  }),
  judged("boot-seed", "has a boot seed of a right size, if any", [
    "psa-token/4.3.2/boot-seed",
    "psa-token/4.6/boot-seed",
  ]),
  judged("hints", "has a well-formed certification reference and service indicator, if any", [
    "psa-token/4.2.3/certification-reference",
    "psa-token/4.6/certification-reference",
    "psa-token/4.5.1/indicator",
  ]),
  judged("components", "gives each software component a measurement and a signer id", [
    "psa-token/4.4.1/components",
    "psa-token/4.4.1.2/measurement",
    "psa-token/4.4.1.4/signer-id",
    "psa-token/4.6/no-measurements",
  ]),
  judged("component-labels", "describes each software component in text", [
    "psa-token/4.4.1.1/type",
    "psa-token/4.4.1.1/type-present",
    "psa-token/4.4.1.3/version",
    "psa-token/4.4.1.5/description",
    "psa-token/4.4.1.5/same-hash",
    "psa-token/4.4.1.5/hash-name",
  ]),
];
