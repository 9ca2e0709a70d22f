/** Keys, key exchanges and the encrypted channel. */
import type { KeyExchange } from "../../../../reference/fdo/key_exchange.ts";
import type { KeyKind } from "../../../../reference/fdo/keys.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import type { Cipher } from "../../../../reference/fdo/tunnel.ts";
import type { Test } from "../../../engine/mod.ts";
import { epidTests } from "../common/epid.ts";
import { claimsOtherKeys, otherOrders } from "../common/keys_setting.ts";
import { withLeadingZero } from "../common/leading_zero.ts";
import { refusalTest } from "../common/server_tests.ts";
import { badPadding, isDiscreet, misprotected, type Spoil } from "../common/tampering.ts";
import { BASE_PROFILE, describeOrder, MIXED_STRENGTHS, type Order } from "../common/supply.ts";
import { dropZeros, in64, reshared, wrong } from "../common/wrong.ts";
import { transferring } from "./driver.ts";
import { observes } from "./proof.ts";
import { type Owning, test } from "./shape.ts";

/** 3.6.5. */
const EXCHANGES: [KeyKind, KeyExchange[]][] = [
  ["P-256", ["ECDH256"]],
  ["P-384", ["ECDH384"]],
  ["RSA2048RESTR", ["DHKEXid14", "ASYMKEX2048"]],
  ["RSA3072", ["DHKEXid15", "ASYMKEX3072"]],
];

const claimed = (mode: string) => ({ settings }: { settings: Owning["settings"] }): true | string =>
  settings.otherCiphers.some((cipher) => cipher.endsWith(mode)) || `The profile claims no ${mode || "further"} cipher.`;

function acceptanceTest(
  name: string,
  title: string,
  id: FdoId,
  orders: (settings: Owning["settings"]) => readonly Order[],
): Test<Owning> {
  return test(`profile/${name}`, title, {
    covers: [id],
    async run({ server, dock, settings }): Promise<void> {
      const wanted = orders(settings);
      for (const [index, shipment] of (await dock.deliver(...wanted)).entries()) {
        await server.succeeds(id, describeOrder(wanted[index]), transferring(shipment));
      }
    },
  });
}

/** Each run stops once a message has been decrypted in each direction, so one voucher serves them all. */
function cipherTest(name: string, title: string, ciphers: (settings: Owning["settings"]) => Cipher[]): Test<Owning> {
  return test(`profile/${name}`, title, {
    covers: ["fdo/1.5.4/session-crypto"],
    async run({ server, dock, settings }): Promise<void> {
      const shipments = await dock.deliver(...EXCHANGES.map(([keys]) => ({ keys, entries: 1 })));
      for (const [index, [, exchanges]] of EXCHANGES.entries()) {
        for (
          const [keyExchange, cipher] of exchanges.flatMap((one) =>
            ciphers(settings).map((cipher) => [one, cipher] as const)
          )
        ) {
          const script = transferring(shipments[index], { keyExchange, cipher });
          await server.succeeds("fdo/1.5.4/session-crypto", `${keyExchange} and ${cipher}`, script, { before: 68 });
        }
      }
    },
  });
}

function shareTest(name: string, id: FdoId, keyExchange: KeyExchange): Test<Owning> {
  return test(`key-exchange/${name}`, `sends a sound ${keyExchange} share, and refuses an unsound one`, {
    covers: [id],
    async run({ server, dock }): Promise<void> {
      const [keys] = EXCHANGES.find(([, names]) => names.includes(keyExchange))!;
      await server.refuses(id, transferring(await dock.one({ keys, entries: 1 }), { keyExchange }), wrong(id, 64), {
        before: 66,
      });
    },
  });
}

function protectionTest(name: string, title: string, id: FdoId): Test<Owning> {
  const spoils = (...types: (66 | 68 | 70)[]): Spoil[] =>
    types.flatMap(misprotected).filter(({ breaks }) => breaks === id);
  return test(`encryption/${name}`, title, {
    covers: [id],
    async run({ server, dock, settings }): Promise<void> {
      const shipment = await dock.one();
      for (const cipher of settings.otherCiphers) {
        await server.refuses(id, transferring(shipment, { cipher }), spoils(66), { before: 68 });
      }
      await server.refuses(id, transferring(shipment), spoils(66, 68, 70));
    },
  });
}

export const tests = [
  acceptanceTest("vouchers", "takes every voucher of the base profile", "fdo/1.5.3/vouchers", () => BASE_PROFILE),
  acceptanceTest(
    "device-keys",
    "verifies devices of either curve, whatever its own",
    "fdo/1.5.2/ecdsa",
    () => MIXED_STRENGTHS,
  ),
  {
    ...acceptanceTest("other-keys", "takes the further keys that it claims", "fdo/3.3.4/other-keys", otherOrders),
    applies: claimsOtherKeys,
  },
  ...epidTests(test, 64, async ({ dock }, epid) => transferring(await dock.one({ epid }))),
  cipherTest("gcm", "runs every key exchange with AES-GCM", () => ["A128GCM", "A256GCM"]),
  cipherTest(
    "ccm",
    "runs every key exchange with AES-CCM",
    ({ ccm }) => [`AES-CCM-${ccm}-128-128`, `AES-CCM-${ccm}-128-256`],
  ),
  test("profile/other-ciphers", "runs the further ciphers that it claims", {
    covers: ["fdo/4.4/other-suites"],
    applies: claimed(""),
    async run({ server, dock, settings }): Promise<void> {
      const shipment = await dock.one();
      for (const cipher of settings.otherCiphers) {
        await server.succeeds("fdo/4.4/other-suites", cipher, transferring(shipment, { cipher }), { before: 70 });
      }
    },
  }),

  refusalTest(
    test,
    "key-exchange/unknown-suite",
    "refuses an unknown cipher or key exchange",
    wrong("fdo/3.6/suite", 60),
  ),
  shareTest("ecdh", "fdo/3.6.3/share", "ECDH256"),
  shareTest("dh", "fdo/3.6.1/share", "DHKEXid14"),
  shareTest("asymmetric", "fdo/3.6.2/share", "ASYMKEX2048"),
  observes("key-exchange/sizes", "sends coordinates and a random of the defined sizes", [
    "fdo/3.6.3/random-size",
    "fdo/3.6.3/full-width",
  ]),
  test("key-exchange/leading-zero", "keeps a zero byte at the front of a secret or a share", {
    covers: ["fdo/3.6.3/leading-zero"],
    async run({ server, dock, entropy }): Promise<void> {
      const shipments = await dock.deliver({}, { keys: "RSA2048RESTR", entries: 1 });
      for (const [shipment, keyExchange] of [[shipments[0], "ECDH256"], [shipments[1], "DHKEXid14"]] as const) {
        await server.must(transferring(shipment), { before: 66 });
        const secret = transferring(shipment, { ephemeral: (suite, xA) => withLeadingZero(suite, entropy, xA) });
        await server.succeeds("fdo/3.6.3/leading-zero", `a zero at the front of the ${keyExchange} secret`, secret, {
          before: 68,
        });
        const fixed = withLeadingZero(keyExchange, entropy);
        const share = transferring(shipment, { ephemeral: () => fixed });
        await server.succeeds("fdo/3.6.3/leading-zero", `a zero at the front of the ${keyExchange} share`, share, {
          before: 68,
        });
        if (keyExchange !== "ECDH256") continue;
        const { alter } = in64(
          "fdo/3.6.3/leading-zero",
          "",
          ({ fdo }) => ({ fdo: { xB: reshared(fdo.xB, dropZeros) } }),
        );
        await server.succeeds("fdo/3.6.3/leading-zero", "a coordinate without its zero", share, {
          before: 68,
          alter: alter({ key: share.key, random: entropy }),
        });
      }
    },
  }),
  test("key-exchange/derives-keys", "derives the session key as defined", {
    covers: ["fdo/3.6.4/keys"],
    async run({ server, dock, expect, inconclusive }): Promise<void> {
      const { run, exchanges, failure } = await server.play(transferring(await dock.one()), { before: 66 });
      if (!exchanges.some(({ response }) => response.type === 65)) {
        inconclusive(`There was no SetupDevice to decrypt. ${failure}`);
      }
      expect("fdo/3.6.4/keys", run!.seen[65] !== undefined, "whether SetupDevice opens with the derived key").toBe(
        true,
      );
    },
  }),

  protectionTest("plain", "refuses a message that is not encrypted as defined", "fdo/4.4/format"),
  protectionTest("altered", "refuses an altered message", "fdo/4.4/integrity"),
  protectionTest("algorithm", "refuses a message that names another algorithm", "fdo/4.4/algorithm"),
  observes("encryption/fresh-iv", "uses no IV twice", ["fdo/4.4/fresh-iv"]),
  test("encryption/counter", "runs its CTR counter on from zero", {
    covers: ["fdo/4.4/ctr-iv"],
    applies: claimed("CTR"),
    async run({ server, dock, settings }): Promise<void> {
      await server.must(
        transferring(await dock.one(), { cipher: settings.otherCiphers.find((name) => name.endsWith("CTR")) }),
      );
    },
  }),
  test("encryption/padding", "does not say that CBC padding was wrong", {
    covers: ["fdo/4.4/padding-error"],
    applies: claimed("CBC"),
    async run({ server, dock, settings, expect }): Promise<void> {
      const script = transferring(await dock.one(), {
        cipher: settings.otherCiphers.find((name) => name.endsWith("CBC")),
      });
      const error = await server.refusal("fdo/4.4/padding-error", script, badPadding(66));
      if (error) {
        expect("fdo/4.4/padding-error", error.text, "the error's text").toSatisfy(isDiscreet, "no word of padding");
      }
      await server.must(script);
    },
  }),
];
