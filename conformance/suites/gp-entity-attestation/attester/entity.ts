/** Whether claims are true of the entity, which takes the vendor's hooks, or responses of other entities. */
import { equal } from "../../../../reference/common/bytes.ts";
import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { KEYS } from "../../../../reference/eat/editions.ts";
import type { ClaimName } from "../../../../reference/eat/claims.ts";
import { eatEdition, type Edition } from "../../../../reference/gp-entity-attestation/editions.ts";
import type { ClaimKeys, Claims } from "../../../../reference/gp-entity-attestation/claims.ts";
import { SPEC } from "../../../../reference/gp-entity-attestation/definitions.ts";
import { coreOf } from "../../../../reference/gp-entity-attestation/parcel.ts";
import { type Id, requirements } from "../../../../reference/gp-entity-attestation/requirements.ts";
import { messageIn } from "../../../../reference/gp-entity-attestation/verify.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { type Attester, test } from "./shape.ts";

/** Seconds by which an uptime may be rounded up, or its clock run fast. */
const UPTIME_SLACK = 2;

async function claimsOf(
  { service, edition }: Context<Attester>,
  ...names: (ClaimName | `gp_${string}`)[]
): Promise<Claims> {
  const keys: ClaimKeys = { ...KEYS[eatEdition(edition as Edition)], ...service.claimKeys };
  const prompts = names.map((name) => keys[name]).filter((key) => key >= 0);
  return (await service.attest(prompts.length > 0 ? { gp_important: prompts } : {})).claims;
}

/** A test that some of GlobalPlatform's claims, taken together, are not those of another unit. */
function unique(name: string, what: string, id: Id, ...names: `gp_${string}`[]): Test<Attester> {
  return test(`entity/${name}`, `has another ${what} than another unit has`, {
    covers: [id],
    async run(context) {
      const { expect, notApplicable, inconclusive } = context;
      const idOf = (claims: Claims): unknown[] | undefined =>
        names.every((name) => claims[name] !== undefined) ? names.map((name) => claims[name]) : undefined;
      const own = idOf(await claimsOf(context, ...names)) ??
        notApplicable(`The service gives no ${what} that the table of claim keys has.`);
      const other = idOf(recorded(context, "otherUnit")) ?? inconclusive(`otherUnit has no ${what} that can be read.`);
      expect(id, own, `the ${what}`).notToBe(other);
    },
  });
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

  unique("own-device-id", "TEE device id", `${SPEC}/6.7.6/unique`, "gp_tee_device_id"),
  unique(
    "own-card-number",
    "pair of issuer and card image numbers",
    `${SPEC}/6.6.2/unique`,
    "gp_se_isd_issuer_id_number",
    "gp_se_isd_card_image_number",
  ),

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
      const { hasHook, defer, expect, notApplicable, inconclusive } = context;
      const state = (await claimsOf(context, "dbgstat")).dbgstat ?? notApplicable("The service gives no debug state.");
      if (state === "disabled-fully-and-permanently" && !hasHook("debug")) notApplicable("Debug cannot be enabled.");
      if (hasHook("debug") && state !== "enabled") defer(() => after(context, "debug", { state: "off" }));
      await after(context, "debug", { state: "on" });
      const seen = (await claimsOf(context, "dbgstat")).dbgstat ?? inconclusive("With debug on there is no dbgstat.");
      expect("eat/4.2.9.1/enabled", seen, "the debug state").toBe("enabled");
    },
  }),

  test("entity/restart", "keeps its UEID through a restart, which its boot seed, boot count and uptime show", {
    covers: ["eat/4.2.1.1/permanent", "eat/4.2.13/one-per-boot", "eat/4.2.12/counts-boots", "eat/4.2.11/since-boot"],
    async run(context) {
      const { clock, expect, notApplicable, inconclusive } = context;
      const names = ["ueid", "bootseed", "bootcount", "uptime"] as const;
      const before = await claimsOf(context, ...names);
      const given = names.filter((name) => before[name] !== undefined);
      if (given.length === 0) notApplicable("The service gives no UEID, boot seed, boot count or uptime.");
      const { bootseed = before.bootseed } = await claimsOf(context, "bootseed");
      if (before.bootseed) expect("eat/4.2.13/one-per-boot", bootseed, "the second boot seed").toBe(before.bootseed);

      const start = clock.now();
      await after(context, "reset");
      const now = await claimsOf(context, ...names);
      const gone = given.find((name) => now[name] === undefined);
      if (gone) inconclusive(`After the restart there is no ${gone}.`);
      if (before.ueid) expect("eat/4.2.1.1/permanent", now.ueid, "the UEID after a restart").toBe(before.ueid);
      if (bootseed) expect("eat/4.2.13/one-per-boot", now.bootseed, "the boot seed after a restart").notToBe(bootseed);
      if (before.bootcount !== undefined) {
        expect("eat/4.2.12/counts-boots", now.bootcount!, "the boot count after a restart")
          .toSatisfy((count) => count > before.bootcount!, `more than ${before.bootcount}`);
      }
      if (before.uptime !== undefined) {
        expect("eat/4.2.11/since-boot", now.uptime, "the uptime after a restart")
          .toBeBetween(0, Math.ceil((clock.now() - start) / 1000) + UPTIME_SLACK);
      }
    },
  }),

  test("entity/uptime", "counts its uptime in seconds", {
    covers: ["eat/4.2.11/since-boot"],
    async run(context) {
      const { clock, expect, notApplicable, inconclusive } = context;
      const start = clock.now();
      const first = (await claimsOf(context, "uptime")).uptime ?? notApplicable("The service gives no uptime.");
      await clock.sleep(1000 * (UPTIME_SLACK + 1));
      const second = (await claimsOf(context, "uptime")).uptime ?? inconclusive("The second response has no uptime.");
      expect("eat/4.2.11/since-boot", Number(second) - Number(first), "the rise of the uptime")
        .toBeBetween(1, Math.ceil((clock.now() - start) / 1000) + UPTIME_SLACK);
    },
  }),

  test("entity/signed-manifest", "relays a signed manifest with its signature", {
    covers: ["eat/4.2.15/keeps-signature"],
    async run(context) {
      const { settings, expect, skip, notApplicable } = context;
      const manifests = (await claimsOf(context, "manifests")).manifests ??
        notApplicable("The service gives no manifest.");
      const signed = settings.signedManifest ?? skip("The profile has no signed manifest; set signedManifest.");
      const relayed = manifests.some(({ body }) => equal(body instanceof Uint8Array ? body : encodeCbor(body), signed));
      expect("eat/4.2.15/keeps-signature", relayed ? "whole" : "changed or absent", "the signed manifest").toBe(
        "whole",
      );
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
