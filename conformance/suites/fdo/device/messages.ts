/** What the device sends when all is well. */
import { hex } from "../../../../reference/common/bytes.ts";
import { MESSAGES } from "../../../../reference/fdo/messages.ts";
import type { Run } from "../../../../reference/fdo/run.ts";
import { cipherOf } from "../../../../reference/fdo/tunnel.ts";
import { STREAM_RULES } from "../common/faults.ts";
import { withLeadingZero } from "../common/leading_zero.ts";
import { ifItUses, NO_DI, observes, overHttp, test } from "./shape.ts";

export const tests = [
  test("di/initialises", "runs DI", {
    covers: ["fdo/5.2/initialises", "fdo/5.2.1/format", "fdo/5.2.3/format", "fdo/3.3.2/length"],
    applies: ({ settings }) => !settings.voucher || NO_DI,
    async run({ device, rules, hasHook, notApplicable }): Promise<void> {
      if (hasHook("provision")) notApplicable(NO_DI);
      const { failure } = await device.tryInitialise();
      rules.broken("fdo/5.2/initialises", failure !== undefined, failure);
    },
  }),
  test("credentials/persist", "comes back with the GUID and the key of its voucher", {
    covers: ["fdo/3.4.1/persists", "fdo/B/key-before-di"],
    async run({ device, device: { host }, expect, rules, inconclusive }): Promise<void> {
      const papers = await device.provision();
      await device.begin(papers);
      await device.reach(64);
      const hello = host.exchanges.at(0)?.request ?? inconclusive("The device sent nothing.");
      const guid = hex(papers.voucher.header.value.guid);
      if (
        !expect("fdo/3.4.1/persists", hex(hello.body).includes(guid), `whether its first message has the GUID ${guid}`)
          .toBe(true)
      ) return;
      const signatures = rules.findings.some(({ requirement }) => /\/(5\.4\.3|5\.5\.6)\/signature$/.test(requirement));
      if (!signatures && !host.run?.seen[64]) inconclusive("It did not come to its attestation.");
      expect("fdo/B/key-before-di", signatures, "whether it attests with another key than its certificate's").toBe(
        false,
      );
    },
  }),
  test("to1/finds-owner", "asks the rendezvous server, and goes to the owner that it names", {
    covers: ["fdo/5.4/finds-owner"],
    async run({ device, rules }): Promise<void> {
      await device.begin(await device.provision());
      const failure = await device.reach(60);
      rules.broken("fdo/5.4/finds-owner", failure !== undefined, failure);
    },
  }),
  observes("to1/attests", "signs the rendezvous server's nonce and its own GUID", [
    "fdo/5.4.3/signature",
    "fdo/5.4.3/nonce",
    "fdo/3.3.6/ueid",
    "fdo/3.3.5/algorithm",
    "fdo/3.5.2/empty-info",
    "fdo/3.5/unlinkable",
  ]),
  observes(
    "epid/attests",
    "names its EPID group in four bytes, and signs as the hook accepts",
    ["fdo/D/group-id", "fdo/3.3.15/prefix"],
    ifItUses("EPID", ({ sigInfo }) => sigInfo.type.startsWith("EPID")),
  ),
  test("to2/onboards", "is onboarded", {
    covers: ["fdo/2.5.4/onboards", "fdo/5.5.12/format", "fdo/5.5.12/nonce"],
    async run({ device, rules }): Promise<void> {
      const failure = await device.onboard(await device.fresh());
      rules.broken("fdo/2.5.4/onboards", failure !== undefined, failure);
    },
  }),
  test("to2/base-profile", "attests with a key of the base profile", {
    covers: ["fdo/1.5.2/device-attestation"],
    run({ facts, expect, inconclusive }): void {
      const { sigInfo } = facts.hello ?? inconclusive("It sent no sound HelloDevice.");
      expect("fdo/1.5.2/device-attestation", sigInfo.type, "its signature type").toBeOneOf([
        "ES256",
        "ES384",
        "EPID10",
        "EPID11",
      ]);
    },
  }),
  observes("to2/entries", "asks for every entry in order", ["fdo/5.5.4/successive", "fdo/5.5.4/range"]),
  observes("to2/attests", "signs the owner's nonce", ["fdo/5.5.6/signature", "fdo/5.5.6/nonce"]),
  observes("messages/layout", "lays each message out as defined, in deterministic CBOR", [
    ...([30, 32, 60, 62, 64, 66, 68] as const).map((type) => MESSAGES[type].id),
    "fdo/3.1/well-formed",
    "fdo/3.1/definite",
    "fdo/3.1/shortest",
    "fdo/3.1/sorted",
    "fdo/3.2/range",
    "fdo/3.3.3/sig-info",
    "fdo/3.3.7/nonce",
    "fdo/3.3.8/guid",
    "fdo/1.1/version",
  ]),
  observes("transport/http", "posts to the right path, with each protocol's own token", [
    "fdo/4.3/request",
    "fdo/4.3/token-returned",
    "fdo/4.3/token-per-protocol",
  ], overHttp),
  observes(
    "transport/stream",
    "frames its stream messages",
    STREAM_RULES,
    ({ facts }) => facts.kind !== "http" || "It is about streams, and the link is HTTP.",
  ),

  observes("key-exchange/suite", "picks a key exchange that goes with the owner's key", [
    "fdo/3.6/suite",
    "fdo/3.6.5/mapping",
  ]),
  observes("key-exchange/sizes", "sends coordinates and a random of the defined sizes", [
    "fdo/3.6.3/random-size",
    "fdo/3.6.3/full-width",
  ], ifItUses("ECDH", ({ keyExchange }) => keyExchange.startsWith("ECDH"))),
  test("key-exchange/derives-keys", "derives the session key as defined", {
    covers: ["fdo/3.6.4/keys"],
    async run({ device, device: { host }, rules }): Promise<void> {
      await device.begin(await device.provision());
      await host.must(65);
      const failure = await device.reach(66);
      rules.broken(
        "fdo/3.6.4/keys",
        failure !== undefined,
        `It and Assay do not open each other's messages. ${failure}`,
      );
    },
  }),
  test("key-exchange/fresh-values", "makes new nonces and a new ephemeral key for each run", {
    covers: ["fdo/3.3.7/fresh", "fdo/3.6.3/once"],
    async run({ device, expect }): Promise<void> {
      const papers = await device.provision();
      const runs = [await device.mustReach(papers, 64), await device.mustReach(papers, 64)];
      const distinct = (parts: (run: Run) => Uint8Array[]): number => new Set(runs.flatMap(parts).map(hex)).size;
      expect(
        "fdo/3.3.7/fresh",
        distinct(({ seen }) => [seen[60]!.nonce, seen[64]!.unprotected.nonce]),
        "the number of nonces in two runs",
      ).toBe(4);
      expect(
        "fdo/3.6.3/once",
        distinct(({ seen }) => [seen[64]!.payload.value.fdo.xB.subarray(0, 32)]),
        "the number of shares in two runs",
      ).toBe(2);
    },
  }),
  test("key-exchange/leading-zero", "takes a share that begins with a zero byte", {
    covers: ["fdo/3.6.3/leading-zero"],
    async run({ device, entropy, rules }): Promise<void> {
      const papers = await device.provision();
      await device.mustReach(papers, 66);
      await device.begin(papers, { ephemeral: (suite) => withLeadingZero(suite, entropy) });
      const failure = await device.reach(66);
      rules.broken("fdo/3.6.3/leading-zero", failure !== undefined, failure);
    },
  }),
  observes("encryption/fresh-iv", "uses no IV twice", ["fdo/4.4/fresh-iv"]),
  observes(
    "encryption/counter",
    "runs its CTR counter on from zero",
    ["fdo/4.4/ctr-iv"],
    ifItUses("CTR mode", ({ cipher }) => !!cipherOf(cipher)?.name.endsWith("CTR")),
  ),
];
