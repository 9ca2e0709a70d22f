/** What becomes of the credentials: replacement, resale and reuse. */
import { hex } from "../../../../reference/common/bytes.ts";
import { type Holder, holderOf } from "../../../../reference/fdo/keys.ts";
import { ERROR_CODES, nameOf } from "../../../../reference/fdo/messages.ts";
import type { Ownership } from "../../../../reference/fdo/owner.ts";
import type { Random } from "../../../../reference/common/random.ts";
import type { Test } from "../../../engine/mod.ts";
import { passAlong } from "../common/supply.ts";
import { stranger } from "../common/wrong.ts";
import { type Onboarding, test } from "./shape.ts";

const resells: Test<Onboarding>["applies"] = ({ settings }) =>
  settings.resale || "The profile says that it does not support resale (6.1).";
const DECLINES = "It declines resale with a null HMAC (6.1).";

function another({ owner }: Ownership, random: Random, label: string): Holder {
  return holderOf(stranger(owner.key, random, label), owner.publicKey.value);
}

export const tests = [
  test("resale/second-onboarding", "is onboarded again with the replacement voucher", {
    covers: ["fdo/3.4.1/mutable", "fdo/5.5.8/replacement-hmac", "fdo/6/resale"],
    applies: resells,
    async run({ device, device: { host }, entropy, expect, rules, notApplicable, inconclusive }): Promise<void> {
      await device.mustOnboard(await device.fresh(), { owner2: (old) => another(old, entropy, "e") });
      const kept = device.replacement ?? notApplicable(DECLINES);
      const buyer = another(kept, entropy, "f");
      const failure = await device.onboard({ voucher: passAlong(kept.voucher, [kept.owner, buyer]), owner: buyer });
      const { request } = host.exchanges.at(0) ??
        inconclusive("It did not start again; its hook must switch FDO on when $ASSAY_ACTION is onboard.");
      const guid = hex(kept.voucher.header.value.guid);
      if (
        !expect("fdo/3.4.1/mutable", hex(request.body).includes(guid), `whether it comes back with the GUID ${guid}`)
          .toBe(true)
      ) return;
      rules.broken("fdo/6/resale", failure !== undefined, failure);
    },
  }),
  test("resale/after-failure", "keeps its old credentials when a run fails before Done", {
    covers: ["fdo/5.5.7/queued"],
    async run({ device, rules }): Promise<void> {
      const papers = await device.provision();
      await device.mustReach(papers, 68);
      await device.begin(papers);
      const failure = await device.reach(66);
      rules.broken("fdo/5.5.7/queued", failure !== undefined, failure);
    },
  }),
  test("resale/idle", "stays quiet after it has been onboarded", {
    covers: ["fdo/5.6/idle"],
    async run({ device, device: { host }, expect, timeout }): Promise<void> {
      const papers = await device.fresh();
      await device.mustOnboard(papers);
      await device.begin(papers, {}, "resume");
      expect("fdo/5.6/idle", (await host.next(timeout))?.type, "its message after a plain restart", nameOf).toBe(
        undefined,
      );
    },
  }),
  test("reuse/offered", "takes an offer of reuse with a null HMAC, or refuses it with error 102", {
    covers: ["fdo/7/answer", "fdo/7/unchanged"],
    async run({ device, device: { host }, expect, rules, inconclusive }): Promise<void> {
      const papers = await device.fresh();
      const failure = await device.onboard(papers, { reuse: true });
      if (failure && host.exchanges.at(-2)?.response.type !== 65) {
        inconclusive(`A valid run did not succeed. ${failure}`);
      }
      if (failure) {
        expect("fdo/7/answer", host.error?.code, "the code with which it refuses reuse").toBe(ERROR_CODES.reuseRefused);
      }
      // Whether it took the offer or not, FDO stays switched on, with the same credentials.
      await device.begin(papers, {}, "resume");
      const again = await device.reach(66);
      rules.broken("fdo/7/unchanged", again !== undefined, again);
    },
  }),
  test("reuse/new-guid", "does not take a new GUID with the same key for reuse", {
    covers: ["fdo/7/conditions"],
    applies: resells,
    async run({ device, entropy, expect, notApplicable }): Promise<void> {
      const papers = await device.provision();
      const usual = await device.mustReach(papers, 66, { owner2: (old) => another(old, entropy, "e") });
      if (!usual.seen[66]!.hmac) notApplicable(DECLINES);
      expect("fdo/7/conditions", (await device.mustReach(papers, 66)).seen[66]!.hmac, "the replacement HMAC").notToBe(
        null,
      );
    },
  }),
];
