/** Certificates, provisioning and the challenge (4, 5.1, 6.10 to 6.15). */
import {
  CertificateState,
  ImportIndex,
  NONCE_BYTES,
  SLOT_COUNT,
} from "../../../../reference/cerberus-challenge/messages.ts";
import { judgeChain } from "../../../../reference/cerberus-challenge/judge/certificates.ts";
import { fixedKey, named } from "../../../../reference/cerberus-challenge/pki.ts";
import { generateKey, sameKey } from "../../../../reference/common/crypto/mod.ts";
import { buildPath, Identity, isSelfIssued, parseCertificates } from "../../../../reference/common/x509/mod.ts";
import type { Test } from "../../../engine/mod.ts";
import type { Driver } from "./driver.ts";
import { type RotShape, test } from "./shape.ts";

/** The rules for each certificate alone. */
export const PROFILE = [
  "cerberus-challenge/4.1/version",
  "cerberus-challenge/4.1/der",
  "cerberus-challenge/4.1/key-identifiers",
  "cerberus-challenge/4.1/custom-extensions",
  "cerberus-challenge/4.1/ecdsa-parameters",
  "cerberus-challenge/4.1.1/string-type",
  "cerberus-challenge/4.1.1/string-length",
  "cerberus-challenge/4.1.4/positive-serial",
] as const;

/** The state once any validation has ended. */
async function settledState(rot: Driver): Promise<number> {
  return (await rot.until(() => rot.call("certificateState", {}), ({ state }) => state !== CertificateState.validating))
    .state;
}

async function importing(rot: Driver, index: number, certificate: Uint8Array): Promise<boolean> {
  const { served } = await rot.ask("importCertificate", { index, certificate });
  await settledState(rot);
  return served;
}

/** The rules bind every certificate, not only those of slot 0. */
async function readEveryChain(rot: Driver): Promise<void> {
  await rot.certificates();
  for (let slot = 1; slot < SLOT_COUNT; slot++) {
    if ((await rot.ask("getDigests", { slot, keyExchange: 0 })).value?.digests.length) await rot.chain(slot);
  }
}

export const tests: Test<RotShape>[] = [
  test("certificates/digests", "gives the digest of each certificate in its chain", {
    covers: [
      "cerberus-challenge/6.13/layout",
      "cerberus-challenge/6.13/digests",
      "cerberus-challenge/4/two-certificates",
      "cerberus-challenge/6.14/layout",
    ],
    run: ({ rot }) => readEveryChain(rot),
  }),
  test("certificates/profile", "has certificates that keep the profile", {
    covers: PROFILE,
    run: ({ rot }) => readEveryChain(rot),
  }),
  test("certificates/chain", "has a chain that verifies", {
    covers: [
      "cerberus-challenge/4.1/rfc5280",
      "cerberus-challenge/4.2/chain-size",
      "cerberus-challenge/4.1.2/distinct-names",
      "cerberus-challenge/4.1.4/unique-serial",
    ],
    run: ({ rot }) => readEveryChain(rot),
  }),
  test("certificates/trusted", "has a chain from a trusted authority", {
    covers: ["cerberus-challenge/5.1/trusted-ca"],
    async run({ rot, rules, settings, skip }): Promise<void> {
      const anchors = parseCertificates(settings.trusted ?? skip("The profile gives no trusted authority."));
      judgeChain(await rot.certificates(), rules, { anchors });
    },
  }),
  test("certificates/offsets", "gives any part of a certificate", {
    covers: ["cerberus-challenge/6.14/offsets"],
    async run({ rot, random, expect }): Promise<void> {
      const number = (await rot.digests()).length - 1;
      const whole = await rot.certificate(0, number);
      // One offset needs both of its bytes, and one read runs past the end.
      for (
        const offset of [1, random.int(2, 255), 0x101, whole.length - 5].filter((at) => at > 0 && at < whole.length)
      ) {
        const { contents } = await rot.call("getCertificate", { slot: 0, number, offset, length: 16 });
        expect("cerberus-challenge/6.14/offsets", contents.length, `the bytes read at ${offset}`).toBe(
          Math.min(16, whole.length - offset),
        );
      }
    },
  }),
  test("certificates/absent", "gives nothing for an empty slot or an absent certificate", {
    covers: ["cerberus-challenge/6.13/empty-slot", "cerberus-challenge/6.14/absent"],
    async run({ rot }): Promise<void> {
      for (let slot = 0; slot < SLOT_COUNT; slot++) {
        const { value } = await rot.ask("getDigests", { slot, keyExchange: 0 });
        if (value) await rot.ask("getCertificate", { slot, number: value.digests.length / 32, offset: 0, length: 16 });
      }
    },
  }),
  test("certificates/unknown-exchange", "refuses a key exchange algorithm that does not exist", {
    covers: ["cerberus-challenge/5.2/unknown-exchange"],
    async run({ rot }): Promise<void> {
      await rot.digests();
      await rot.ask("getDigests", { slot: 0, keyExchange: 0x7f });
    },
  }),
  test("challenge/signature", "signs its answer to a challenge with the Alias key", {
    covers: [
      "cerberus-challenge/6.15/layout",
      "cerberus-challenge/6.15/slot",
      "cerberus-challenge/6.15/versions",
      "cerberus-challenge/6.15/reserved",
      "cerberus-challenge/6.15/signature",
    ],
    async run({ rot }): Promise<void> {
      await rot.certificates();
      for (let i = 0; i < 2; i++) await rot.challenge();
    },
  }),
  test("challenge/other-slots", "answers a challenge for another slot with that slot's key, or refuses it", {
    covers: ["cerberus-challenge/6.15/slot", "cerberus-challenge/6.15/signature"],
    async run({ rot, entropy, expect }): Promise<void> {
      await readEveryChain(rot);
      await rot.challenge();
      // A slot may hold a key that only decrypts, so a refusal is no fault.
      for (let slot = 1; slot < SLOT_COUNT; slot++) {
        const { value } = await rot.ask("challenge", { slot, reserved: 0, nonce: entropy.bytes(NONCE_BYTES) });
        if (!value) continue;
        const held = !!rot.memory.digests.get(slot)?.length;
        expect("cerberus-challenge/6.15/slot", held, `whether slot ${slot}, which answers, has a chain`).toBe(true);
      }
    },
  }),
  test("challenge/fresh", "answers the same challenge with a new nonce", {
    covers: ["cerberus-challenge/5.1.1/fresh-rn2"],
    async run({ rot, entropy }): Promise<void> {
      const rn1 = entropy.bytes(NONCE_BYTES);
      await rot.digests();
      for (let i = 0; i < 2; i++) await rot.challenge(rn1);
    },
  }),
  test("provisioning/csr", "exports a request for its Device Id key, and its state", {
    covers: ["cerberus-challenge/6.10/csr", "cerberus-challenge/6.10/csr-key", "cerberus-challenge/6.12/state"],
    async run({ rot }): Promise<void> {
      await rot.certificates();
      await rot.call("exportCsr", { index: 0 });
      await rot.call("certificateState", {});
    },
  }),
  test("provisioning/other-key", "is not provisioned by a certificate for another key", {
    covers: ["cerberus-challenge/2.1/key-match"],
    destructive: true,
    async run({ rot, expect, entropy, notApplicable, inconclusive }): Promise<void> {
      if (await settledState(rot) === CertificateState.provisioned) notApplicable("The device is provisioned already.");
      // The root stays on the device until the next import, so its key must be one that nobody holds.
      const root = Identity.root(generateKey("P-256", entropy), named("throwaway root"));
      const stranger = root.issue(fixedKey("stranger"), { ...named("stranger"), ca: 0 });
      if (!await importing(rot, ImportIndex.root, root.certificate.bytes)) inconclusive("The root is not accepted.");
      await importing(rot, ImportIndex.deviceId, stranger.certificate.bytes);
      expect("cerberus-challenge/2.1/key-match", await settledState(rot), "the state").notToBe(
        CertificateState.provisioned,
      );
    },
  }),
  test("provisioning/forged", "is not provisioned by a certificate that the imported root did not sign", {
    covers: ["cerberus-challenge/6.11/verified"],
    destructive: true,
    async run({ rot, expect, entropy, notApplicable, inconclusive }): Promise<void> {
      if (await settledState(rot) === CertificateState.provisioned) notApplicable("The device is provisioned already.");
      const own = (await rot.certificates()).at(-2);
      const key = own?.key ?? inconclusive("The Device Id key cannot be read.");
      const root = Identity.root(generateKey("P-256", entropy), named("throwaway root"));
      const forged = root.issue(key, { subject: own!.subject.bytes, ca: 0, signWith: generateKey("P-256", entropy) });
      if (!await importing(rot, ImportIndex.root, root.certificate.bytes)) inconclusive("The root is not accepted.");
      await importing(rot, ImportIndex.deviceId, forged.certificate.bytes);
      expect("cerberus-challenge/6.11/verified", await settledState(rot), "the state").notToBe(
        CertificateState.provisioned,
      );
    },
  }),
  test("provisioning/import", "takes its chain in any order, and then serves it", {
    covers: ["cerberus-challenge/6.11/any-order", "cerberus-challenge/6.10/replaced"],
    destructive: true,
    async run({ rot, expect, settings, skip, notApplicable, inconclusive }): Promise<void> {
      if (await settledState(rot) === CertificateState.provisioned) notApplicable("The device is provisioned already.");
      const given = parseCertificates(settings.provisioningChain ?? skip("The profile gives no provisioningChain."));
      const own = (await rot.certificates()).at(-2)?.key;
      const deviceId = given.find(({ key }) => key && own && sameKey(key, own));
      const path = deviceId ? buildPath(deviceId, given) : [];
      if (path.length < 2 || path.length > 3 || !isSelfIssued(path.at(-1)!)) {
        inconclusive(
          "provisioningChain must hold this device's Device Id certificate, its root, and at most one more.",
        );
      }
      // The issuer comes after what it signed, which a device that validates too eagerly refuses.
      for (const [place, { bytes }] of path.entries()) {
        // What an earlier import left may have completed the chain.
        if (await settledState(rot) === CertificateState.provisioned) break;
        const index = place === 0
          ? ImportIndex.deviceId
          : place === path.length - 1
          ? ImportIndex.root
          : ImportIndex.intermediate;
        expect(
          "cerberus-challenge/6.11/any-order",
          await importing(rot, index, bytes),
          `whether index ${index} is accepted`,
        ).toBe(true);
      }
      if (
        !expect("cerberus-challenge/6.11/any-order", await settledState(rot), "the state").toBe(
          CertificateState.provisioned,
        )
      ) return;
      const imported = path.map(({ bytes }) => bytes).reverse();
      expect("cerberus-challenge/6.10/replaced", (await rot.chain()).slice(0, -1), "the chain above the Alias").toBe(
        imported,
      );
    },
  }),
  test("provisioning/sealed", "refuses an import once it is provisioned", {
    covers: ["cerberus-challenge/6.11/sealed"],
    destructive: true,
    async run({ rot, expect, hasHook, note, notApplicable }): Promise<void> {
      if (await settledState(rot) !== CertificateState.provisioned) notApplicable("The device is not provisioned.");
      // Its own root does the least harm if it is taken.
      const root = { index: ImportIndex.root, certificate: (await rot.chain())[0] };
      if ((await rot.ask("importCertificate", root)).served) return;
      if (!hasHook("reset")) return note("Without the reset hook, the seal was not tried after a reset.");
      await rot.restart();
      expect("cerberus-challenge/6.11/sealed", await settledState(rot), "the state after a reset").toBe(
        CertificateState.provisioned,
      );
      await rot.ask("importCertificate", root);
    },
  }),
];
