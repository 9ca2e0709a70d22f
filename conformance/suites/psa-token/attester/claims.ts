/** The claims of section 4. Reading a token judges them all; each test answers for some. */
import type { Id } from "../../../../reference/psa-token/requirements.ts";
import type { Test } from "../../../engine/mod.ts";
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
  judged("profile", "names its profile exactly", ["psa-token/4.5.2/profile", "psa-token/4.5.2.1/fragment"]),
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

  test("claims/caller", "gives the client id the sign of the caller's domain", {
    covers: ["psa-token/4.1.2/caller"],
    async run({ attester, settings: { caller }, expect, skip, inconclusive }) {
      if (!caller) skip("The profile does not say where the caller runs; set caller.");
      const id = (await attester.token()).claims.clientId ?? inconclusive("The token has no sound client id.");
      const secure = caller === "secure";
      expect("psa-token/4.1.2/caller", id, "the client id").toSatisfy(
        (id) => id > 0 === secure,
        secure ? "above 0" : "below 0",
      );
    },
  }),

  test("claims/stable", "keeps its ids and its boot seed from token to token", {
    covers: ["psa-token/4.2.1/stable", "psa-token/4.2.2/stable", "psa-token/4.3.2/one-per-boot"],
    async run({ attester, expect, inconclusive }) {
      const [{ claims: first }, { claims: second }] = [await attester.token(), await attester.token()];
      if (!first.instanceId || !first.implementationId) inconclusive("The token's ids are not sound.");
      expect("psa-token/4.2.1/stable", second.instanceId, "the second instance id").toBe(first.instanceId);
      expect("psa-token/4.2.2/stable", second.implementationId, "the second implementation id").toBe(
        first.implementationId,
      );
      expect("psa-token/4.3.2/one-per-boot", second.bootSeed, "the second boot seed").toBe(first.bootSeed);
    },
  }),

  test("claims/restart", "has a new boot seed after a restart, and the same instance id", {
    covers: ["psa-token/4.3.2/one-per-boot", "psa-token/4.2.1/stable"],
    applies: ({ facts }) => facts.bootSeed || "The tokens have no boot seed.",
    hooks: ["reset"],
    async run({ attester, hook, wire, entropy, expect }) {
      const { claims: before } = await attester.token();
      await hook("reset");
      await wire.reconnect();
      await attester.resynchronise(entropy.bytes(32));
      const { claims: after } = await attester.token();
      expect("psa-token/4.3.2/one-per-boot", after.bootSeed, "the boot seed after a restart").notToBe(before.bootSeed);
      expect("psa-token/4.2.1/stable", after.instanceId, "the instance id after a restart").toBe(before.instanceId);
    },
  }),
];
