/** The register interface (8), for a device whose profile claims it. */
import { NONCE_BYTES } from "../../../../reference/cerberus-challenge/messages.ts";
import { LegacyClient } from "../../../../reference/cerberus-challenge/host/legacy.ts";
import { judgeCertificate, judgeChain } from "../../../../reference/cerberus-challenge/judge/certificates.ts";
import { isAscii } from "../../../../reference/cerberus-challenge/judge/payloads.ts";
import * as registers from "../../../../reference/cerberus-challenge/legacy.ts";
import { BLOCK_BYTES, LegacyStatus, Register } from "../../../../reference/cerberus-challenge/legacy.ts";
import { equal } from "../../../../reference/common/bytes.ts";
import { sha256 } from "../../../../reference/common/crypto/mod.ts";
import {
  type Certificate,
  isSelfIssued,
  isSignedBy,
  parseCertificates,
  sameName,
} from "../../../../reference/common/x509/mod.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { PROFILE } from "./certificates.ts";
import { anyTest, type Applies, type RotShape } from "./shape.ts";

const applies: Applies = ({ settings, facts }) =>
  settings.interface === "mctp"
    ? "The profile claims no legacy registers."
    : facts.binding === "smbus" || "The registers need SMBus.";

function client({ rot, settings, rules }: Context<RotShape>, bufferSize: number = Infinity): LegacyClient {
  return new LegacyClient(rot, {
    pec: settings.legacyPec,
    measurement: settings.legacyMeasurement,
    onBlock({ data, pecGood }): void {
      rules.broken("cerberus-challenge/8.2/pec", settings.legacyPec && !pecGood);
      rules.broken("cerberus-challenge/8.3/segment", data.length > bufferSize, `A block has ${data.length} bytes.`);
    },
  });
}

async function capabilities(context: Context<RotShape>): Promise<Uint8Array> {
  return await client(context).block(Register.capabilities) ?? context.inconclusive("The capabilities cannot be read.");
}

/** The Device Id certificate and the Alias certificate, in whichever order they are given. */
function pairIn(register: Uint8Array): [Certificate, Certificate] | undefined {
  const [first, second] = registers.certificatesIn(register);
  if (!second) return undefined;
  return isSignedBy(second, first.key) ? [first, second] : isSignedBy(first, second.key) ? [second, first] : undefined;
}

async function certificates(context: Context<RotShape>): Promise<[Certificate, Certificate]> {
  return pairIn(await client(context).read(Register.certificate) ?? new Uint8Array(0)) ??
    context.inconclusive("There is no Alias certificate.");
}

export const tests: Test<RotShape>[] = [
  anyTest("legacy/identity", "has the registers that say what it is", {
    covers: [
      "cerberus-challenge/8/registers",
      "cerberus-challenge/8.2/pec",
      "cerberus-challenge/8.7.2/version",
      "cerberus-challenge/8.7.3/device-id",
      "cerberus-challenge/8.7.4/capabilities",
    ],
    applies,
    async run(context): Promise<void> {
      const { expect, inconclusive } = context;
      const legacy = client(context);
      const ids = await legacy.block(Register.deviceId) ?? inconclusive("The device id register cannot be read.");
      expect("cerberus-challenge/8.7.3/device-id", ids.length, "the length of the device id").toBe(8);
      await legacy.write(Register.firmwareVersion, 0, Uint8Array.of(0));
      expect("cerberus-challenge/8.7.2/version", await legacy.block(Register.firmwareVersion), "the version")
        .toSatisfy((seen) => !!seen && [16, 32].includes(seen.length) && isAscii(seen), "16 or 32 bytes of ASCII");
      for (const name of ["capabilities", "certificate", "status"] as const) {
        const block = await legacy.block(Register[name]);
        expect("cerberus-challenge/8/registers", block, `the ${name} register`).notToBe(undefined);
        if (block && name === "capabilities") {
          expect("cerberus-challenge/8.7.4/capabilities", block.length, "its length").toBeOneOf([9, 10]);
        }
      }
    },
  }),
  anyTest("legacy/certificates", "holds a CA-signed Device Id certificate, its digest, and an Alias", {
    covers: [
      "cerberus-challenge/8.7.6/certificates",
      "cerberus-challenge/8.7.5/digest",
      "cerberus-challenge/8.3/segment",
    ],
    applies,
    async run(context): Promise<void> {
      const { expect, inconclusive } = context;
      const advertised = await capabilities(context);
      const legacy = client(context, Math.max(BLOCK_BYTES, advertised[2] | advertised[3] << 8));
      const register = await legacy.read(Register.certificate) ?? inconclusive("The certificates cannot be read.");
      const [deviceId] = pairIn(register) ?? [];
      const found = !deviceId
        ? "no such pair"
        : isSelfIssued(deviceId)
        ? "a self-signed Device Id"
        : "a CA-signed Device Id and its Alias";
      expect("cerberus-challenge/8.7.6/certificates", found, "the certificates").toBe(
        "a CA-signed Device Id and its Alias",
      );
      if (!deviceId) return;
      // Table 99 gives it 32 bytes, beyond which a device need not answer. Table 24, which it is said to follow, has 34.
      const first = await legacy.block(Register.certificateDigest);
      const bare = first && equal(first, sha256(deviceId.bytes));
      const digest = bare ? first : (await legacy.read(Register.certificateDigest) ?? first)?.subarray(-32);
      expect("cerberus-challenge/8.7.5/digest", digest, "the digest").toBe(sha256(deviceId.bytes));
    },
  }),
  anyTest("legacy/profile", "holds certificates that keep the profile", {
    covers: [...PROFILE, "cerberus-challenge/4.1/rfc5280"],
    applies,
    async run(context): Promise<void> {
      const chain = await certificates(context);
      for (const { bytes } of chain) judgeCertificate(bytes, context.rules);
      judgeChain(chain, context.rules, { time: context.clock.now() });
    },
  }),
  anyTest("legacy/trusted", "holds a Device Id certificate from a trusted authority", {
    covers: ["cerberus-challenge/5.1/trusted-ca"],
    applies,
    async run(context): Promise<void> {
      const { rules, settings, skip } = context;
      const anchors = parseCertificates(settings.trusted ?? skip("The profile gives no trusted authority."));
      const chain = await certificates(context);
      // The registers hold no authority, so an intermediate has to come from the profile.
      if (!isSelfIssued(chain[0]) && !anchors.some(({ subject }) => sameName(subject, chain[0].issuer))) {
        context.inconclusive(`trusted lacks "${chain[0].issuer.text}", which issued the Device Id certificate.`);
      }
      judgeChain(chain, rules, { anchors });
    },
  }),
  anyTest("legacy/measurement", "signs a measurement for each nonce, in time", {
    covers: [
      "cerberus-challenge/8.7.1/status",
      "cerberus-challenge/8.7.1/delay",
      "cerberus-challenge/8.7.7/measurement",
      "cerberus-challenge/8.7.7/signature",
    ],
    applies,
    async run(context): Promise<void> {
      const { expect, entropy, settings, inconclusive } = context;
      const legacy = client(context);
      const patience = 100 * Math.max(1, (await capabilities(context)).at(-1)!) + settings.latency;
      const [, alias] = await certificates(context);
      let previous: Uint8Array | undefined;
      for (let i = 0; i < 2; i++) {
        const status = await legacy.challenge(entropy.bytes(NONCE_BYTES), patience) ??
          inconclusive("The status cannot be read.");
        expect("cerberus-challenge/8.7.1/status", status, "the status").toSatisfy(
          (seen) => seen.length === 2 && seen[0] <= 2,
          "0 to 2, and one more byte",
        );
        if (
          !expect("cerberus-challenge/8.7.1/delay", status[0], `the status after ${patience} ms`).notToBe(
            LegacyStatus.inProgress,
          )
        ) return;
        if (status[0] !== LegacyStatus.complete) inconclusive("The device reports an error for the nonce.");
        const { digest, signature } = await legacy.measurement() ??
          inconclusive("The measurement cannot be read: check legacyMeasurement.");
        expect("cerberus-challenge/8.7.7/measurement", digest, "the digest for a new nonce").notToBe(previous!);
        const genuine = registers.isMeasurementSigned(alias.key, previous = digest, signature);
        expect("cerberus-challenge/8.7.7/signature", genuine, "whether the signature verifies").toBe(true);
      }
    },
  }),
];
