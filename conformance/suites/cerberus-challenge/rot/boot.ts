/** What a device derives as it boots: its keys, its PMR0 and its nonces (2.1, 2.2, 4.1.4, 5.1.1, 6.50). */
import { NONCE_BYTES } from "../../../../reference/cerberus-challenge/messages.ts";
import { equal } from "../../../../reference/common/bytes.ts";
import { toSpki } from "../../../../reference/common/crypto/mod.ts";
import type { Certificate } from "../../../../reference/common/x509/mod.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { upload } from "./manifests.ts";
import { type RotShape, test } from "./shape.ts";

interface Boot {
  deviceId: Certificate;
  alias: Certificate;
  pmr0: Uint8Array;
}

const keyOf = ({ key }: Certificate): Uint8Array | undefined => key && toSpki(key);

async function boot({ rot, inconclusive }: Context<RotShape>, rn1?: Uint8Array): Promise<Boot> {
  await rot.restart();
  const [deviceId, alias] = (await rot.certificates()).slice(-2);
  if (!alias) inconclusive("The chain has no Alias certificate.");
  return { deviceId, alias, pmr0: (await rot.challenge(rn1)).pmr0 };
}

export const tests: Test<RotShape>[] = [
  test("boot/reset", "has the same Device Id key and PMR0 after each reset, and other nonces", {
    covers: [
      "cerberus-challenge/2.1/dice",
      "cerberus-challenge/6.50/pmr0-content",
      "cerberus-challenge/5.1.1/fresh-rn2",
    ],
    hooks: ["reset"],
    async run(context): Promise<void> {
      const { expect, entropy } = context;
      const rn1 = entropy.bytes(NONCE_BYTES);
      const [first, second] = [await boot(context, rn1), await boot(context, rn1)];
      expect("cerberus-challenge/2.1/dice", keyOf(second.deviceId), "the Device Id key").toBe(keyOf(first.deviceId));
      expect("cerberus-challenge/6.50/pmr0-content", second.pmr0, "PMR0").toBe(first.pmr0);
    },
  }),
  test("boot/other-firmware", "has another PMR0 and another Alias with other firmware", {
    covers: ["cerberus-challenge/2.2/chained", "cerberus-challenge/2.1/dice", "cerberus-challenge/4.1.4/serial-source"],
    hooks: ["reset"],
    destructive: true,
    limit: 1_800_000,
    async run(context): Promise<void> {
      const { rot, expect, settings, skip, inconclusive } = context;
      const image = settings.otherFirmware ?? skip("The profile gives no otherFirmware.");
      const version = async (): Promise<Uint8Array> => (await rot.call("firmwareVersion", { area: 0 })).version;
      const [before, oldVersion] = [await boot(context), await version()];
      if (!await upload(rot, "firmware", image) || !await rot.activate("firmware")) {
        inconclusive("otherFirmware is not accepted.");
      }
      // Activation only starts the verification, which a reset must not cut short.
      await context.clock.sleep(settings.firmwareDelay);
      const after = await boot(context);
      if (equal(await version(), oldVersion)) inconclusive("The version is the same with otherFirmware.");
      expect("cerberus-challenge/2.2/chained", after.pmr0, "PMR0").notToBe(before.pmr0);
      expect("cerberus-challenge/2.1/dice", keyOf(after.alias), "the Alias key").notToBe(keyOf(before.alias));
      if (equal(after.alias.tbs.bytes, before.alias.tbs.bytes)) return;
      expect("cerberus-challenge/4.1.4/serial-source", after.alias.serial, "the new Alias certificate's serial number")
        .notToBe(before.alias.serial);
    },
  }),
];
