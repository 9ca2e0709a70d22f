/** Whether the claims are true of the device, which takes the vendor's word, hooks, or another unit's token. */
import { equal } from "../../../../reference/common/bytes.ts";
import { certificatesOf, checkCose } from "../../../../reference/common/cose/mod.ts";
import { type Key, sameKey } from "../../../../reference/common/crypto/mod.ts";
import { tokenIn } from "../../../../reference/common/input/console.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import type { Trust } from "../../../../reference/eat/trust.ts";
import { lifecycleOf } from "../../../../reference/psa-token/claims.ts";
import { requirements } from "../../../../reference/psa-token/requirements.ts";
import { readToken, type Token } from "../../../../reference/psa-token/token.ts";
import { test } from "./shape.ts";

/** The key that verifies a token. Nothing is reported. */
function signerOf({ message, claims }: Token, trust: Trust): Key | undefined {
  if (!message) return undefined;
  const { keys } = trust.keysFor({ ueid: claims.instanceId, chain: certificatesOf(message) }, new Rules(requirements));
  const outcome = checkCose(message, keys);
  return outcome.status === "good" ? outcome.key : undefined;
}

export const tests = [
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

  test("claims/restart", "has the same ids after a restart, and a new boot seed, if any", {
    covers: ["psa-token/4.3.2/one-per-boot", "psa-token/4.2.1/stable", "psa-token/4.2.2/stable"],
    hooks: ["reset"],
    async run({ attester, expect, inconclusive }) {
      const { claims: before } = await attester.token();
      if (!before.instanceId || !before.implementationId) inconclusive("The token's ids are not sound.");
      await attester.after("reset");
      const { claims: after } = await attester.token();
      expect("psa-token/4.2.1/stable", after.instanceId, "the instance id after a restart").toBe(before.instanceId);
      expect("psa-token/4.2.2/stable", after.implementationId, "the implementation id after a restart")
        .toBe(before.implementationId);
      if (!before.bootSeed) return;
      expect("psa-token/4.3.2/one-per-boot", after.bootSeed, "the boot seed after a restart").notToBe(before.bootSeed);
    },
  }),

  test("claims/own-instance-id", "has another instance id than a unit with another key", {
    covers: ["psa-token/4.2.1/unique"],
    async run({ attester, settings, expect, skip, inconclusive }) {
      const file = settings.otherUnit ?? skip("The profile has no token of another unit; set otherUnit.");
      const other = readToken(tokenIn(file), new Rules(requirements));
      const theirs = other.claims.instanceId ?? inconclusive("otherUnit has no instance id that can be read.");
      const own = await attester.token();
      const id = own.claims.instanceId ?? inconclusive("The token has no sound instance id.");
      // A batch of devices may share one key, and then its id too.
      const [mine, others] = equal(id, theirs) ? [own, other].map((token) => signerOf(token, attester.trust())) : [];
      if (equal(id, theirs) && !mine) inconclusive("The profile's key does not verify the device's token.");
      expect("psa-token/4.2.1/unique", id, "the instance id").toSatisfy(
        (id) => !equal(id, theirs) || (!!mine && !!others && sameKey(mine, others)),
        "another than otherUnit's, which has another key",
      );
    },
  }),

  test("claims/current-state", "gives the lifecycle state that it is in", {
    covers: ["psa-token/4.3.1/current-state"],
    async run({ attester, settings, hasHook, defer, note, expect, skip, inconclusive }) {
      const stated = settings.lifecycle ?? skip("The profile does not say what state the device is in; set lifecycle.");
      const state = async (): Promise<string | undefined> =>
        lifecycleOf((await attester.token()).claims.lifecycle ?? inconclusive("The token has no sound lifecycle."));
      expect("psa-token/4.3.1/current-state", await state(), "the lifecycle").toBe(stated);
      if (stated !== "secured") return;
      if (!hasHook("debug")) {
        return note("Without the hook debug, a lifecycle that is fixed at secured would not show.");
      }
      defer(() => attester.after("debug", { state: "off" }));
      await attester.after("debug", { state: "on" });
      expect("psa-token/4.3.1/current-state", await state(), "the lifecycle while debug is open")
        .toBeOneOf(["non-psa-rot-debug", "recoverable-psa-rot-debug"]);
    },
  }),
];
