/** Firmware, recovery images, and resetting the configuration (6.38 to 6.49). */
import { Update } from "../../../../reference/cerberus-challenge/messages.ts";
import { signed } from "../../../../reference/cerberus-challenge/session.ts";
import { concat, flip } from "../../../../reference/common/bytes.ts";
import { type AsymmetricKey, isPrivate, parseKeys } from "../../../../reference/common/crypto/mod.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { idIn, install, manifestsOf, upload } from "./manifests.ts";
import { needs, type RotShape, test } from "./shape.ts";

const BYPASS = 0;
const FACTORY = 1;
const NOTHING = new Uint8Array(0);

function resetting({ rot, settings, skip, notApplicable }: Context<RotShape>, operation: number = BYPASS): {
  /** Undefined where the device needs no authorisation, and so has just been reset. */
  token(): Promise<Uint8Array | undefined>;
  unlock(token: Uint8Array, forged?: boolean): Promise<boolean>;
} {
  return {
    async token(): Promise<Uint8Array | undefined> {
      const { value, served } = await rot.ask("resetConfiguration", { operation, authorization: NOTHING });
      return served ? value?.token : notApplicable("The device does not serve Reset Configuration.");
    },
    async unlock(token, forged): Promise<boolean> {
      const key = parseKeys(settings.manifestKey ?? skip("The profile gives no manifestKey.")).find(
        isPrivate,
      ) as AsymmetricKey;
      const signature = signed(key ?? skip("manifestKey must be a private key."), forged ? flip(token) : token);
      return (await rot.ask("resetConfiguration", { operation, authorization: concat(token, signature) }))
        .served;
    },
  };
}

function erasingTest(name: "erases" | "factory", title: string, operation: number): Test<RotShape> {
  const rule = `cerberus-challenge/6.43/${name}` as const;
  return test(`reset/${name}`, title, {
    covers: [rule],
    applies: needs("pfm"),
    destructive: true,
    async run(context): Promise<void> {
      const { rot, expect, settings, skip, inconclusive } = context;
      const reset = resetting(context, operation);
      if (await idIn(rot, "pfm") < 0) {
        await install(rot, "pfm", settings.pfm ?? skip("The profile gives no pfm."), true);
      }
      if (await idIn(rot, "pfm") < 0) inconclusive("No PFM is active, so there is none to erase.");
      // An earlier reset may have erased the CFM, and one that is not there cannot be seen to go.
      if (settings.cfm && manifestsOf(rot).includes("cfm") && await idIn(rot, "cfm") < 0) {
        await install(rot, "cfm", settings.cfm, true);
      }
      const digests = await rot.digests();
      const token = await reset.token();
      if (token && !await reset.unlock(token)) inconclusive("A signed token is refused: check manifestKey.");
      for (const kind of manifestsOf(rot).filter((kind) => kind !== "pcd" || operation === FACTORY)) {
        const gone = await rot.until(() => idIn(rot, kind), (id) => id < 0) < 0;
        expect(rule, gone, `whether the ${kind.toUpperCase()} is gone`).toBe(true);
      }
      expect(rule, await rot.digests(), "the certificates' digests").toBe(digests);
    },
  });
}

/** Sends and activates an image. A device that takes one owes both status commands, whether or not it has manifests. */
async function takes(
  { rot, expect }: Context<RotShape>,
  kind: "firmware" | "recovery",
  image: Uint8Array,
): Promise<boolean> {
  if (!await upload(rot, kind, image)) return false;
  for (const name of ["updateStatus", "extendedUpdateStatus"] as const) {
    const { served } = await rot.ask(name, { update: Update[kind], port: rot.port });
    expect("cerberus-challenge/6.3/update-status", served, `whether ${name} is served`).toBe(true);
  }
  return await rot.activate(kind);
}

export const tests: Test<RotShape>[] = [
  test("updates/recovery-id", "names its recovery image", {
    covers: ["cerberus-challenge/6.49/id"],
    applies: needs("recovery"),
    async run({ rot }): Promise<void> {
      for (const identifier of [undefined, 1]) await rot.ask("recoveryId", { port: rot.port, identifier });
    },
  }),
  test("updates/recovery-image", "takes a recovery image", {
    covers: ["cerberus-challenge/6.48/activate", "cerberus-challenge/6.3/update-status"],
    applies: needs("recovery"),
    destructive: true,
    async run(context): Promise<void> {
      const { expect, settings, skip } = context;
      const image = settings.recoveryImage ?? skip("The profile gives no recoveryImage.");
      const served = await takes(context, "recovery", image);
      expect("cerberus-challenge/6.48/activate", served, "whether each step is served").toBe(true);
    },
  }),
  test("reset/tokens", "unlocks a reset once, for its newest token, when that is signed", {
    covers: [
      "cerberus-challenge/6.43/signed-token",
      "cerberus-challenge/6.43/single-use",
      "cerberus-challenge/6.43/failure-keeps-token",
      "cerberus-challenge/6.43/new-token",
    ],
    destructive: true,
    async run(context): Promise<void> {
      const { expect, notApplicable, inconclusive } = context;
      const reset = resetting(context);
      const token = async (): Promise<Uint8Array> =>
        await reset.token() ?? notApplicable("The device asks for no authorisation.");
      const first = await token();
      if (!await reset.unlock(first)) inconclusive("A signed token is refused: check manifestKey.");
      expect("cerberus-challenge/6.43/single-use", await reset.unlock(first), "whether a used token unlocks").toBe(
        false,
      );
      const second = await token();
      if (
        !expect("cerberus-challenge/6.43/signed-token", await reset.unlock(second, true), "whether a forgery unlocks")
          .toBe(false)
      ) return;
      expect(
        "cerberus-challenge/6.43/failure-keeps-token",
        await reset.unlock(second),
        "whether the token still unlocks",
      ).toBe(true);
      const replaced = await token();
      await token();
      expect("cerberus-challenge/6.43/new-token", await reset.unlock(replaced), "whether a replaced token unlocks")
        .toBe(false);
    },
  }),
  erasingTest("erases", "erases its PFM and CFM at a reset, and keeps its certificates", BYPASS),
  erasingTest("factory", "erases every manifest at a factory reset, and keeps its certificates", FACTORY),
  test("updates/firmware", "takes a firmware image", {
    covers: ["cerberus-challenge/6.42/activate", "cerberus-challenge/6.3/update-status"],
    destructive: true,
    async run(context): Promise<void> {
      const { expect, settings, skip } = context;
      const image = settings.firmware ?? skip("The profile gives no firmware.");
      const served = await takes(context, "firmware", image);
      expect("cerberus-challenge/6.42/activate", served, "whether each step is served").toBe(true);
    },
  }),
];
