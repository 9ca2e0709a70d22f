/** What the device must refuse, and how it says so. */
import { flip } from "../../../../reference/common/bytes.ts";
import { type Holder, holderOf } from "../../../../reference/fdo/keys.ts";
import { ERROR_CODES, MESSAGES, nameOf } from "../../../../reference/fdo/messages.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import { cipherOf } from "../../../../reference/fdo/tunnel.ts";
import { HMac } from "../../../../reference/fdo/types.ts";
import { HeaderFields, type Voucher } from "../../../../reference/fdo/voucher.ts";
import type { Test } from "../../../engine/mod.ts";
import {
  badPadding,
  inBody,
  inEnvelope,
  isDiscreet,
  misencoded,
  misprotected,
  misshapen,
  type Spoil,
} from "../common/tampering.ts";
import { ENTRY_RULES, passAlong } from "../common/supply.ts";
import { stranger, wrong } from "../common/wrong.ts";
import type { Papers } from "./driver.ts";
import { ifItUses, NO_DI, type Onboarding, overHttp, test } from "./shape.ts";

type Name = `${string}/${string}`;

function refuses(name: Name, title: string, spoils: Spoil[], id: FdoId = spoils[0].breaks): Test<Onboarding> {
  return test(name, title, { covers: [id], run: ({ device }) => device.refuses(id, spoils) });
}

function refusesShare(name: string, id: FdoId, family: string): Test<Onboarding> {
  return {
    ...refuses(`key-exchange/${name}`, "sends a sound share, and refuses an unsound one", wrong(id, 61)),
    applies: ifItUses(family, ({ keyExchange }) => keyExchange.startsWith(family)),
  };
}

const protection = (id: FdoId): Spoil[] =>
  ([65, 67, 69] as const).flatMap(misprotected).filter(({ breaks }) => breaks === id);

/** The voucher signed again from its header on, so that nothing else is wrong with it. */
function resigned({ voucher, owner }: Papers, changes: Partial<Voucher>, maker: Holder): Papers {
  return { owner, voucher: passAlong({ ...voucher, entries: [], ...changes }, [maker, owner]) };
}

function errorTest(
  name: string,
  title: string,
  covers: FdoId[],
  applies?: Test<Onboarding>["applies"],
): Test<Onboarding> {
  const spoils = wrong("fdo/5.5.3/nonce", 61);
  return test(`errors/${name}`, title, {
    covers,
    applies,
    run: ({ device }) => device.refuses(spoils[0].breaks, spoils),
  });
}

/** It needs credentials of its own, since the device may have taken the new ones by then. */
function refusesDone2(name: Name, title: string, spoil: Spoil): Test<Onboarding> {
  return test(name, title, {
    covers: [spoil.breaks],
    async run({ device, entropy }): Promise<void> {
      const papers = await device.fresh();
      await device.refusal(spoil.breaks, papers, {
        alter: spoil.alter({ key: () => papers.owner.key, random: entropy }),
      }, spoil);
      await device.mustOnboard(await device.fresh());
    },
  });
}

export const tests = [
  refuses("owner-proof/signature", "refuses a ProveOVHdr with a wrong signature", wrong("fdo/5.5.3/signature", 61)),
  refuses("owner-proof/nonce", "refuses a ProveOVHdr with a wrong nonce", wrong("fdo/5.5.3/nonce", 61)),
  refuses(
    "owner-proof/hello-hash",
    "refuses a ProveOVHdr that is for another HelloDevice",
    wrong("fdo/5.5.3/hello-hash", 61),
  ),
  refuses("owner-proof/entry-count", "refuses more than 255 entries", wrong("fdo/5.5.3/entry-count", 61)),
  test("owner-proof/last-key", "refuses an owner whom the voucher does not name", {
    covers: ["fdo/5.5.5/owner-key"],
    async run({ device, entropy }): Promise<void> {
      const papers = await device.provision();
      const impostor = holderOf(stranger(papers.owner.key, entropy), papers.owner.publicKey.value);
      const spoil = {
        breaks: "fdo/5.5.5/owner-key",
        type: 61,
        about: "from an owner whom the voucher does not name",
      } as const;
      await device.refusal(spoil.breaks, { ...papers, owner: impostor }, {}, spoil);
      await device.mustReach(papers, 64);
    },
  }),
  test("owner-proof/blob", "refuses an owner whose key did not sign the rendezvous blob", {
    covers: ["fdo/5.5.3/blob-signature"],
    async run({ device, device: { host }, entropy, notApplicable }): Promise<void> {
      const papers = await device.provision();
      await device.mustReach(papers, 64);
      if (host.exchanges[0].request.type !== 30) notApplicable("Its voucher has it bypass the rendezvous server.");
      const blobSigner = holderOf(stranger(papers.owner.key, entropy), papers.owner.publicKey.value);
      await device.refusal("fdo/5.5.3/blob-signature", papers, { blobSigner }, {
        breaks: "fdo/5.5.3/blob-signature",
        type: 61,
        about: "after a blob that another key signed",
      });
    },
  }),
  test("voucher/hmac", "refuses a voucher whose HMAC is not its own", {
    covers: ["fdo/3.4.6.4/hmac"],
    async run({ device }): Promise<void> {
      const papers = await device.provision();
      const { value } = papers.voucher.hmac;
      const hmac = HMac.prepare({ ...value, value: flip(value.value) });
      // Without the manufacturer's key the entries cannot be made to agree, and the device has two grounds to refuse.
      const forged = papers.holders
        ? resigned(papers, { hmac }, papers.holders[0])
        : { ...papers, voucher: { ...papers.voucher, hmac } };
      await device.refusal("fdo/3.4.6.4/hmac", forged, {}, {
        breaks: "fdo/3.4.6.4/hmac",
        type: 61,
        about: "with a wrong HMAC",
      });
      await device.mustReach(papers, 64);
    },
  }),
  test("voucher/manufacturer-key", "refuses a voucher that begins with another manufacturer's key", {
    covers: ["fdo/3.4.6.4/manufacturer-key"],
    async run({ device, entropy }): Promise<void> {
      const papers = await device.provision();
      const other = holderOf(stranger(papers.owner.key, entropy), papers.owner.publicKey.value);
      const header = HeaderFields.prepare({ ...papers.voucher.header.value, manufacturerKey: other.publicKey });
      const spoil = {
        breaks: "fdo/3.4.6.4/manufacturer-key",
        type: 61,
        about: "with another manufacturer's sound voucher",
      } as const;
      await device.refusal(spoil.breaks, resigned(papers, { header }, other), {}, spoil);
      await device.mustReach(papers, 64);
    },
  }),
  ...ENTRY_RULES.map((breaks) =>
    test(
      `voucher/${breaks.split("/")[2]}`,
      `refuses a wrong ${breaks.split("/")[2].replace("-", " ")} in an early, a middle or the last entry`,
      {
        covers: [breaks],
        async run({ device }): Promise<void> {
          const papers = await device.provision();
          const { voucher, owner, holders } = papers;
          // With only the owner's key, the entries that Assay can spoil are three that it adds.
          const [start, chain] = holders ? [{ ...voucher, entries: [] }, holders] : [voucher, Array(4).fill(owner)];
          for (const index of [0, 1, 2]) {
            const flawed = { owner, voucher: passAlong(start, chain, { breaks, index }) };
            await device.refusal(breaks, flawed, {}, {
              breaks,
              type: 61,
              about: `of a voucher with a flaw in entry ${start.entries.length + index}`,
            });
          }
          await device.mustReach({ owner, voucher: passAlong(start, chain) }, 64);
        },
      },
    )
  ),

  refusesShare("ecdh", "fdo/3.6.3/share", "ECDH"),
  refusesShare("dh", "fdo/3.6.1/share", "DHKEX"),
  test("key-exchange/asymmetric", "sends its random under RSA-OAEP", {
    covers: ["fdo/3.6.2/share"],
    applies: ifItUses("ASYMKEX", ({ keyExchange }) => keyExchange.startsWith("ASYM")),
    run: async ({ device }) => void await device.mustReach(await device.provision(), 66),
  }),
  refuses(
    "setup/signature",
    "refuses a SetupDevice that the Owner2 key did not sign",
    wrong("fdo/5.5.7/signature", 65),
    "fdo/5.5.7/device-verifies",
  ),
  refuses("setup/nonce", "refuses a SetupDevice with a wrong nonce", wrong("fdo/5.5.7/nonce", 65)),
  refusesDone2("setup/done2-nonce", "refuses a Done2 with a wrong nonce", wrong("fdo/5.5.13/nonce", 71)[0]),
  refusesDone2("messages/misshapen-71", "refuses a misshapen TO2.Done2", misshapen(71)[0]),
  refuses("messages/order", "refuses a reply of another type than the one that is due", [
    inEnvelope("fdo/5/order", 67, "replaced by SetupDevice again", (_, { run, random }) => ({
      type: 65,
      body: run.tunnel!.seal(MESSAGES[65].schema.encode(run.seen[65]!), "owner", random),
    })),
  ]),
  test("di/misshapen-replies", "refuses misshapen DI replies", {
    covers: ["fdo/5.2.2/format", "fdo/5.2.4/format"],
    applies: ({ settings }) => !settings.voucher || NO_DI,
    async run({ device, device: { host }, entropy, expect, hasHook, notApplicable }): Promise<void> {
      if (hasHook("provision")) notApplicable(NO_DI);
      const { owner } = await device.initialise();
      const [credentials, done] = [misshapen(11)[0], misshapen(13)[0]].map(({ alter }) =>
        alter({ key: () => owner.key, random: entropy })
      );
      const { papers } = await device.tryInitialise([{}], credentials);
      expect("fdo/5.2.2/format", papers !== undefined, "whether it took a SetCredentials with a member too many").toBe(
        false,
      );
      await device.beginDi([{}], done);
      await host.must(13);
      const refused = (await host.next())?.type === 255 || (await device.settle())?.ok === false;
      expect("fdo/5.2.4/format", refused, "whether it refused a Done with a member too many").toBe(true);
    },
  }),
  test("encryption/padding", "does not say that CBC padding was wrong", {
    covers: ["fdo/4.4/padding-error"],
    applies: ifItUses("CBC mode", ({ cipher }) => !!cipherOf(cipher)?.name.endsWith("CBC")),
    async run({ device, entropy, expect }): Promise<void> {
      const [papers, spoil] = [await device.provision(), badPadding(67)];
      await device.refusal("fdo/4.4/padding-error", papers, {
        alter: spoil.alter({ key: () => papers.owner.key, random: entropy }),
      }, spoil);
      expect("fdo/4.4/padding-error", device.host.error?.text ?? "", "the error's text").toSatisfy(
        isDiscreet,
        "no word of padding",
      );
      await device.mustReach(papers, 68);
    },
  }),
  refuses("encryption/plain", "refuses a message that is not encrypted as defined", protection("fdo/4.4/format")),
  refuses("encryption/altered", "refuses an altered message", protection("fdo/4.4/integrity")),
  refuses("encryption/algorithm", "refuses a message that names another algorithm", protection("fdo/4.4/algorithm")),
  ...([31, 33, 61, 63, 65, 67, 69] as const).map((type) =>
    refuses(`messages/misshapen-${type}`, `refuses a misshapen ${MESSAGES[type].name}`, misshapen(type))
  ),
  refuses(
    "encoding/verifies",
    "refuses CBOR that is not deterministic",
    misencoded(61).slice(1),
    "fdo/3.1/device-verifies",
  ),
  refuses("encoding/range", "refuses a number that is out of its type's range", [
    inBody("fdo/3.2/range", 67, "with a size of 65536", () => ({ maxSize: 65536 })),
  ], "fdo/3.2/device-range"),

  errorTest("form", "reports a fault with a well-formed error", [
    "fdo/5.1.1/reports",
    "fdo/5.1.1/format",
    "fdo/5.1.1/no-secrets",
  ]),
  errorTest("timestamp", "gives an error's time as null or under a tag", ["fdo/5.1.1/timestamp"]),
  errorTest("code", "gives an error the code of its cause, and names the message", [
    "fdo/5.1.1.1/code",
    "fdo/5.1.1/previous",
  ]),
  errorTest("token", "posts an error with the run's token", ["fdo/5.1.1/error-token"], overHttp),
  test("errors/received", "ends the run at an error, and does not answer it with another", {
    covers: ["fdo/5.1.1/empty-reply", "fdo/5.1.1/ends"],
    async run({ device, device: { host }, expect }): Promise<void> {
      await device.mustReach(await device.provision(), 62);
      const next = await host.next();
      if (next) await host.answer(next, device.error(next.type, ERROR_CODES.internal));
      expect("fdo/5.1.1/empty-reply", next?.type, "its answer to an error", nameOf).notToBe(255);
      expect("fdo/5.1.1/ends", next?.type, "its next message", nameOf).toBeOneOf([undefined, 30, 60, 255]);
    },
  }),
];
