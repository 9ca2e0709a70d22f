/** 3.3, 5.3.4, 5.4, 7.4 and 8.2: loading an image, and refusing a wrong one. */
import { flip } from "../../../../reference/common/bytes.ts";
import { ecdh, type EcKey, generateKey } from "../../../../reference/common/crypto/mod.ts";
import { randomUuid } from "../../../../reference/common/uuid.ts";
import { decode } from "../../../../reference/gp-ofl/asn1.ts";
import { Op, operationToken } from "../../../../reference/gp-ofl/descriptors.ts";
import { stepsOf } from "../../../../reference/gp-ofl/gate.ts";
import type { Parameters } from "../../../../reference/gp-ofl/image.ts";
import { AES_128, AES_256, Binder, type EncryptedBlock, type TBSToken } from "../../../../reference/gp-ofl/messages.ts";
import { moduleKeys, uuidOf, xciExtension } from "../../../../reference/gp-ofl/pki.ts";
import { urnOf } from "../common.ts";
import { entriesOf, otherCurve, withToken, WRONG_IMAGES, WRONG_PATHS, WRONG_TOKENS } from "../wrong.ts";
import type { Binding, Names } from "./driver.ts";
import { check } from "./shape.ts";
import { refuses, type Setting, takesUnder } from "./steps.ts";

type Make = (names: Names) => Promise<Parameters>;
const DAY = 86_400_000;

const boundWith = ({ tre }: Setting, binding: Binding): Make => (names) => tre.bind(tre.image(names), binding);

const altered = (context: Setting, change: (parameters: Parameters) => unknown): Make => async (names) => {
  const parameters = await boundWith(context, {})(names);
  return (change(parameters), parameters);
};

const inBinder = (context: Setting, change: (binder: Binder) => unknown): Make =>
  altered(context, (parameters) => {
    const binder = decode(Binder, parameters.doOperate).value!;
    change(binder);
    parameters.doOperate = Binder.encode(binder);
  });

const inToken = (context: Setting, change: (body: TBSToken) => TBSToken, signer = context.facts.server.signing): Make =>
  altered(context, (parameters) => parameters.doOperate = withToken(parameters.doOperate, change, signer));

const spoil = (block: EncryptedBlock, part: "aM" | "aH" = "aH"): unknown => block[part] = flip(block[part], 0);

export const tests = [
  check("load/first", "loads a firmware and lists it", "5.3.4/load", async ({ tre, see }) => {
    const names = tre.names();
    see(await tre.load(tre.image(names)), "it takes the image").toBe(true);
    see((await tre.status(names))?.version, "the firmware's version").toBe("0001");
  }),

  check("load/token", "proves a load with its token", "5.4.5.1/token", async ({ tre, see }) => {
    const names = await tre.install();
    see(await tre.read("OPERATION_TOKEN"), "OPERATION_TOKEN").toBe(operationToken(names, "loaded"));
  }),

  check("load/then-enable", "loads and enables with one image", "9.5/priority", async ({ tre, see }) => {
    see((await tre.status(await tre.install()))?.enabled, "it is enabled").toBe(true);
  }),

  check(
    "load/ciphers",
    "takes either cipher, for the binder and for the segments",
    "7.4.1.3/ciphers",
    async (context) => {
      const { tre, see } = context;
      for (const [binder, segments] of [[AES_256, AES_256], [AES_256, AES_128], [AES_128, AES_256]]) {
        const names = tre.names();
        const loaded = await takesUnder(
          context,
          ["longConstantZeros", "eivPlace"],
          (readings) =>
            tre.load(tre.image(names, { encryptionType: segments, readings }), { encryptionType: binder, readings }),
        );
        if (see(loaded, `it takes the types ${binder} and ${segments}`).toBe(true)) await tre.remove(names);
      }
    },
  ),

  check("load/long-segment", "takes a segment of more than 16 blocks", "5.4.4/rotation", async ({ tre, see }) => {
    see(await tre.load(tre.image(tre.names(), { segmentBytes: 1024 })), "it takes the image").toBe(true);
  }),

  check(
    "load/zero-secret",
    "keeps the zero with which a secret begins",
    "4.2.1/secret",
    async ({ tre, see, entropy }) => {
      const session = await tre.open();
      // One session in 256 has such a secret, so a chip that drops the zero seldom shows it by chance.
      const agree = (key: EcKey): { key: EcKey; secret: Uint8Array } => ({ key, secret: ecdh(key, session.key)! });
      let agreed;
      do agreed = agree(generateKey(session.key.curve, entropy)); while (agreed.secret[0] !== 0);
      see(await tre.load(tre.image(tre.names()), { session, agreed }), "it takes the image").toBe(true);
    },
  ),

  check("load/restart", "starts again at a second OFL_DO_OPERATE", "3.3/restart", async ({ tre, see }) => {
    const parameters = await tre.bind(tre.image(tre.names()));
    for (const step of stepsOf(parameters).take(3)) await tre.gate.command(...step);
    see(await tre.gate.load(parameters), "it takes the whole image").toBe(true);
  }),

  check(
    "load/unfinished",
    "shows nothing of an unfinished load",
    "3.1/transaction",
    async ({ tre, see, inconclusive }) => {
      const names = tre.names();
      const steps = [...stepsOf(await tre.bind(tre.image(names)))];
      for (const step of steps.slice(0, -1)) {
        await tre.gate.command(...step) ||
          inconclusive("It refuses a valid image.");
      }
      await tre.gate.command("LOAD_SEGMENT", flip(steps.at(-1)![1]));
      see(await tre.status(names), "the firmware").toBe(undefined);
    },
  ),

  check(
    "load/no-segments",
    "carries out an image without segments at once",
    "3.3/no-segments",
    async ({ tre, see }) => {
      const names = await tre.install();
      see(await tre.load(tre.order(names, Op.disable)), "it takes the image").toBe(true);
      see((await tre.status(names))?.enabled, "the firmware is still enabled").toBe(false);
    },
  ),

  check("replay/twice", "loads an image only once", "5.4.2/replay", async ({ tre, see, inconclusive }) => {
    const names = await tre.install();
    const parameters = await tre.bind(tre.order(names, Op.disable));
    if (!await tre.gate.load(parameters)) inconclusive("It refuses a valid image.");
    await tre.load(tre.order(names, Op.enable));
    see(await tre.gate.load(parameters), "it takes it again").toBe(false);
  }),

  check("replay/other-chip", "refuses an image for another session or chip", "5.4.2/session", async (context) => {
    const { tre, entropy } = context;
    const session = await tre.open();
    const key = generateKey(session.key.curve, entropy);
    await refuses(context, {
      "an unknown session identifier": boundWith(context, { session: { ...session, id: randomUuid(entropy) } }),
      "another chip's key": boundWith(context, { session: { ...session, key } }),
    });
  }),

  ...entriesOf(WRONG_IMAGES).map(([rule, ways]) =>
    check(
      `refuse/${rule.split("/")[1]}`,
      `refuses ${Object.keys(ways).join(", and ")}`,
      rule,
      (context) =>
        refuses(
          context,
          Object.fromEntries(
            Object.entries(ways).map(([what, change]): [string, Make] => [what, (names) => {
              const image = context.tre.image(names);
              change(image, context.settings);
              return context.tre.bind(image);
            }]),
          ),
        ),
    )
  ),

  check("refuse/descriptor", "refuses a changed image descriptor", "B.3.5/descriptor", (context) =>
    refuses(context, {
      "a changed bit in its descriptor": inBinder(context, ({ aMImd }) => spoil(aMImd, "aM")),
      "a changed bit in that one's check": inBinder(context, ({ aMImd }) => spoil(aMImd)),
    })),

  check(
    "refuse/segment-descriptor",
    "refuses a changed segment descriptor",
    "B.3.5/segment-descriptor",
    (context) =>
      refuses(context, {
        "a changed bit in a segment descriptor's check": altered(
          context,
          ({ changeSegments: list }) => list[1] = flip(list[1], 80),
        ),
        "a changed bit in a segment's address": altered(
          context,
          ({ changeSegments: list }) => list[1] = flip(list[1], 13),
        ),
      }),
  ),

  check(
    "refuse/binder",
    "refuses a changed time stamp, extensions or ARP block",
    "B.3.5/binder",
    (context) =>
      refuses(context, {
        "a changed check of its time stamp": inBinder(
          context,
          ({ aImageType }) => spoil(aImageType.aUnicast!.aMTimeStamp!),
        ),
        "a changed check of its extensions": inToken(
          context,
          (body) => (spoil(body.content.ids2!.aMIDS2Extensions), body),
        ),
        ...context.tre.authority && { "a changed check of its ARP": inBinder(context, ({ aMArp }) => spoil(aMArp!)) },
      }),
  ),

  check("refuse/rank", "refuses repeated and swapped segments", "7.4.1.2/rank", (context) =>
    refuses(context, {
      "a repeated segment": altered(
        context,
        (p) => [p.changeSegments, p.loadSegments].map((list) => list[2] = list[1]),
      ),
      "swapped segments": altered(
        context,
        (p) => [p.changeSegments, p.loadSegments].map((list) => list.push(...list.splice(1, 1))),
      ),
    })),

  check(
    "token/signature",
    "refuses a token that another key signed",
    "11.3.1.1/signature",
    (context) =>
      refuses(context, {
        "a token signed by IDS1": inToken(context, (body) => body, context.facts.server.handOver),
      }),
  ),

  check("token/curve", "refuses a token whose key is on another curve", "11.3.1.1/curve", async (context) => {
    const { tre, facts, entropy } = context;
    const key = generateKey(otherCurve(facts.issuer.key), entropy);
    // The image is under the secret that a failed agreement is likeliest to leave.
    await refuses(context, {
      "a key on another curve": (names) => tre.bind(tre.image(names), { agreed: { key, secret: new Uint8Array(32) } }),
    });
  }),

  ...entriesOf(WRONG_TOKENS).map(([rule, change]) =>
    check(
      `token/${rule.split("/")[1]}`,
      `refuses a token that breaks the rule "${rule.split("/")[1]}"`,
      rule,
      (context) => refuses(context, { "that token": inToken(context, change) }),
    )
  ),

  check("path/ids2", "refuses an image from an untrusted server", "5.4.1/ids2-path", (context) => {
    const { root } = WRONG_PATHS["11.1.2.1/anchor"](context.facts.issuer, context.entropy);
    return refuses(context, {
      "a path from an unknown root": boundWith(context, { server: context.tre.server({}, root) }),
      "a path without an XCI certificate": boundWith(context, {
        server: moduleKeys(context.facts.issuer, context.entropy),
      }),
    });
  }),

  check(
    "path/validity",
    "refuses a server whose certificate is not valid at the time stamp",
    "11.1.2.1/validity",
    (context) => {
      const { tre, clock } = context;
      return refuses(context, {
        "an expired XCI certificate": boundWith(context, {
          server: tre.server({ xci: { notAfter: clock.now() - DAY } }),
        }),
        "an IDS2 certificate not yet valid": boundWith(context, {
          server: tre.server({ ids2: { notBefore: clock.now() + DAY } }),
        }),
      });
    },
  ),

  ...(["family", "part-number"] as const).map((which) =>
    check(`path/${which}`, `keeps to the ${which} in the XCI certificate`, `8.2/${which}`, async (context) => {
      const { tre, settings, facts, see } = context;
      const [family, other] = [urnOf(settings.family), ["assay.example", "other"] as const];
      const under = (families: typeof family[], part: Uint8Array): Binding => ({
        server: tre.server({ xci: { extensions: [xciExtension(families, part, settings)] } }),
      });
      const wrong = which === "family" ? under([other], facts.partNumber) : under([family], uuidOf(other));
      const names = tre.names();
      if (!see(await tre.load(tre.image(names), wrong), "it takes the image").toBe(false)) return;
      await tre.install({}, under([other, family], facts.partNumber));
    })
  ),
];
