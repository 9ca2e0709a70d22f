/** Whether EAT's claims are true of the entity, which takes the vendor's hooks, or responses of other entities. */
import { Rules } from "../../../../reference/common/rules.ts";
import { KEYS } from "../../../../reference/eat/claims.ts";
import type { Claims } from "../../../../reference/gp-entity-attestation/claims.ts";
import { coreOf } from "../../../../reference/gp-entity-attestation/parcel.ts";
import { requirements } from "../../../../reference/gp-entity-attestation/requirements.ts";
import { messageIn } from "../../../../reference/gp-entity-attestation/verify.ts";
import type { Context } from "../../../engine/mod.ts";
import { type Attester, test } from "./shape.ts";

/** Their keys are the same in both editions. */
type Name = "ueid" | "oemid" | "hwmodel" | "dbgstat";

async function claimsOf({ service }: Context<Attester>, ...names: Name[]): Promise<Claims> {
  return (await service.attest({ gp_important: names.map((name) => KEYS["draft-27"][name]) })).claims;
}

/** Another entity has other keys, so its endorsement is not judged. */
function recorded({ service, settings, skip }: Context<Attester>, setting: "otherUnit" | "otherModel"): Claims {
  const file = settings[setting] ?? skip(`The profile has no response of another entity; set ${setting}.`);
  const { parcel } = service.judge(messageIn(file), { signature: false, expected: undefined }, new Rules(requirements));
  return parcel ? coreOf(parcel).claims : {};
}

/** The hook may restart the device. */
async function after(
  { hook, wire, service }: Context<Attester>,
  name: string,
  args?: Record<string, string>,
): Promise<void> {
  await hook(name, args);
  await wire.reconnect();
  await service.resynchronise();
}

export const tests = [
  test("entity/own-ueid", "has another UEID than another unit has", {
    covers: ["eat/4.2.1/unique"],
    async run(context) {
      const { expect, notApplicable, inconclusive } = context;
      const own = (await claimsOf(context, "ueid")).ueid ?? notApplicable("The service gives no UEID.");
      const other = recorded(context, "otherUnit").ueid ?? inconclusive("otherUnit has no UEID that can be read.");
      expect("eat/4.2.1/unique", own, "the UEID").notToBe(other);
    },
  }),

  test("entity/own-model", "has the oemid of its maker's other model, and another hwmodel", {
    covers: ["eat/4.2.4/unique", "eat/4.2.3.2/one-block"],
    async run(context) {
      const { expect, notApplicable, inconclusive } = context;
      const own = await claimsOf(context, "oemid", "hwmodel");
      if (!own.hwmodel) notApplicable("The service gives no hwmodel.");
      const other = recorded(context, "otherModel");
      if (!other.hwmodel) inconclusive("otherModel has no hwmodel that can be read.");
      expect("eat/4.2.4/unique", [own.oemid, own.hwmodel], "oemid and hwmodel").notToBe([other.oemid, other.hwmodel]);
      const ieee = [own.oemid, other.oemid].filter((id): id is Uint8Array =>
        id instanceof Uint8Array && id.length === 3
      );
      if (ieee.length === 2) expect("eat/4.2.3.2/one-block", ieee[0], "the IEEE oemid").toBe(ieee[1]);
    },
  }),

  test("entity/debug", "says that debug is enabled while it is", {
    covers: ["eat/4.2.9.1/enabled"],
    async run(context) {
      const { hasHook, defer, expect, notApplicable } = context;
      const state = (await claimsOf(context, "dbgstat")).dbgstat ?? notApplicable("The service gives no debug state.");
      if (state === "disabled-fully-and-permanently" && !hasHook("debug")) notApplicable("Debug cannot be enabled.");
      if (hasHook("debug") && state !== "enabled") defer(() => after(context, "debug", { state: "off" }));
      await after(context, "debug", { state: "on" });
      const { dbgstat = "absent" } = await claimsOf(context, "dbgstat");
      expect("eat/4.2.9.1/enabled", dbgstat, "the debug state")
        .toSatisfy((seen) => seen === "enabled" || seen === "absent", "enabled");
    },
  }),

  test("entity/lifecycle", "keeps its UEID through a factory reset", {
    covers: ["eat/C.4/lifecycle"],
    destructive: true,
    async run(context) {
      const { expect, notApplicable, inconclusive } = context;
      const before = (await claimsOf(context, "ueid")).ueid ?? notApplicable("The service gives no UEID.");
      await after(context, "factoryReset");
      const ueid = (await claimsOf(context, "ueid")).ueid ?? inconclusive("After the reset there is no UEID.");
      expect("eat/C.4/lifecycle", ueid, "the UEID after a factory reset").toBe(before);
    },
  }),
];
