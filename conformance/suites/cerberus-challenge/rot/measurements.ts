/** Logs, measurement registers and unsealing (6.18 to 6.21, 6.50, 6.51, 6.53, 6.54). */
import { Log, NONCE_BYTES, PMR_COUNT } from "../../../../reference/cerberus-challenge/messages.ts";
import { MESSAGE_HEADER } from "../../../../reference/cerberus-challenge/header.ts";
import { RSA_PADDINGS, seal } from "../../../../reference/cerberus-challenge/sealing.ts";
import { equal, flip } from "../../../../reference/common/bytes.ts";
import { type EcKey, hash, type RsaKey } from "../../../../reference/common/crypto/mod.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import type { Driver } from "./driver.ts";
import { needs, type RotShape, test } from "./shape.ts";

const EXTERNAL_PMR = 3;
const LAST_PMR = PMR_COUNT - 1;
/** With SHA-256, SHA-384 and SHA-512. */
const ENTRY_SIZES = [89, 121, 153];

async function register(rot: Driver, pmr: number): Promise<Uint8Array> {
  return (await rot.call("getPmr", { pmr, nonce: rot.environment.random.bytes(NONCE_BYTES) })).value;
}

/** The key at the end of the first chain that has one of this type. */
async function recipient(rot: Driver, type: "ec" | "rsa"): Promise<EcKey | RsaKey | undefined> {
  for (const slot of type === "ec" ? [0] : [1, 0]) {
    const key = (await rot.certificates(slot)).at(-1)?.key;
    if (key?.type === type) return key;
  }
}

/** A key to which the device has just unsealed a message without conditions. */
async function provenRecipient(
  { rot, entropy, secret, inconclusive }: Context<RotShape>,
): Promise<[EcKey | RsaKey, number]> {
  for (const [type, parameters] of [["ec", 0], ["rsa", 2]] as const) {
    const key = await recipient(rot, type);
    const unsealed = key && await rot.unseal(seal(key, entropy, { parameters }).sealed);
    if (!unsealed) continue;
    secret(unsealed);
    return [key, parameters];
  }
  return inconclusive("The device unseals no message at all.");
}

export const tests: Test<RotShape>[] = [
  test("logs/attestation", "has an attestation log that replays to the challenge's PMR0", {
    covers: [
      "cerberus-challenge/6.18/layout",
      "cerberus-challenge/6.18/length",
      "cerberus-challenge/6.19/end",
      "cerberus-challenge/6.19.1/entry",
      "cerberus-challenge/6.19.1/sha256",
      "cerberus-challenge/6.19.1/unique-id",
      "cerberus-challenge/6.19.1/measurement",
      "cerberus-challenge/6.19.1/complete",
    ],
    applies: needs("log"),
    async run({ rot, defer }): Promise<void> {
      await rot.digests();
      await rot.challenge();
      const { attestation } = await rot.call("logInfo", {});
      // Messages that hold one entry each make the log take several, and end with a full one.
      const entry = ENTRY_SIZES.find((size) => attestation % size === 0) ?? ENTRY_SIZES[0];
      defer(() => rot.negotiate());
      await rot.negotiate(undefined, MESSAGE_HEADER + entry);
      await rot.log(Log.attestation);
    },
  }),
  test("logs/data", "gives the data behind an entry, and refuses an entry that it lacks", {
    covers: [
      "cerberus-challenge/6.3/attestation-data",
      "cerberus-challenge/6.21/absent-entry",
      "cerberus-challenge/6.21/offset",
    ],
    applies: needs("log"),
    async run({ rot, expect, inconclusive }): Promise<void> {
      await rot.log(Log.attestation);
      const entries = rot.memory.log?.whole ? rot.memory.log.entries : inconclusive("The log cannot be read.");
      for (const { pmr, index: entry } of entries.slice(0, 8)) {
        const whole = (await rot.ask("attestationData", { pmr, entry, offset: 0 })).value?.data;
        if (!whole || whole.length < 2) continue;
        const { data } = await rot.call("attestationData", { pmr, entry, offset: 1 });
        expect("cerberus-challenge/6.21/offset", data.subarray(0, whole.length - 1), "the data from 1 on").toBe(
          whole.subarray(1),
        );
      }
      await rot.ask("attestationData", { pmr: 0, entry: 0xff, offset: 0 });
    },
  }),
  test("logs/registers", "logs all that it measures into PMR1 and PMR2", {
    covers: ["cerberus-challenge/6.19.1/registers"],
    applies: needs("log", "pmr"),
    async run({ rot, expect, entropy, inconclusive, notApplicable }): Promise<void> {
      const read = async (pmr: number): Promise<Uint8Array | undefined> =>
        (await rot.ask("getPmr", { pmr, nonce: entropy.bytes(NONCE_BYTES) })).value?.value;
      const before = [await read(1), await read(2)];
      if (!before.some(Boolean)) notApplicable("The device has neither PMR1 nor PMR2.");
      await rot.log(Log.attestation);
      const { registers } = rot.memory.log?.whole ? rot.memory.log : inconclusive("The log cannot be read.");
      for (const [index, value] of before.entries()) {
        const pmr = index + 1;
        if (!value) continue;
        if (!equal(value, await register(rot, pmr))) inconclusive(`PMR${pmr} changed while the log was read.`);
        const replayed = registers.get(pmr) ?? new Uint8Array(value.length);
        expect("cerberus-challenge/6.19.1/registers", replayed, `PMR${pmr} by the log`).toBe(value);
      }
    },
  }),
  test("logs/clear", "makes its attestation log anew when that is cleared, and keeps its tamper log", {
    covers: ["cerberus-challenge/6.20/recreated", "cerberus-challenge/6.19/tamper-log"],
    applies: needs("log"),
    destructive: true,
    async run({ rot, expect, notApplicable }): Promise<void> {
      const pmr0 = async (): Promise<
        Uint8Array | undefined
      > => (await rot.log(Log.attestation), rot.memory.log?.registers.get(0));
      const before = await pmr0();
      if (!(await rot.ask("clearLog", { log: Log.attestation })).served) {
        notApplicable("The device does not serve Clear Log.");
      }
      expect("cerberus-challenge/6.20/recreated", await pmr0(), "PMR0 by the new log").toBe(before);
      await rot.ask("clearLog", { log: Log.tamper });
    },
  }),
  test("registers/read", "signs its registers, of which the first is the challenge's", {
    covers: ["cerberus-challenge/6.50/layout", "cerberus-challenge/6.50/signature", "cerberus-challenge/6.50/pmr0"],
    applies: needs("pmr"),
    async run({ rot, entropy }): Promise<void> {
      await rot.certificates();
      await rot.challenge();
      await register(rot, 0);
      await rot.ask("getPmr", { pmr: 1, nonce: entropy.bytes(NONCE_BYTES) });
    },
  }),
  test("registers/extend", "extends only registers 3 and 4, and only in a session", {
    covers: ["cerberus-challenge/6.51/extend", "cerberus-challenge/6.51/protected", "cerberus-challenge/6.51/session"],
    applies: needs("pmr", "sessions"),
    destructive: true,
    async run({ rot, expect, entropy, notApplicable }): Promise<void> {
      const session = await rot.workingSession();
      const before = await register(rot, EXTERNAL_PMR);
      const extension = entropy.bytes(before.length);
      const { served } = await rot.ask("updatePmr", { pmr: EXTERNAL_PMR, extension }, session);
      if (!served) notApplicable("The device does not serve Update Platform Measurement Register.");
      const algorithm = before.length === 48 ? "sha384" : before.length === 64 ? "sha512" : "sha256";
      expect("cerberus-challenge/6.51/extend", await register(rot, EXTERNAL_PMR), "PMR3").toBe(
        hash(algorithm, before, extension),
      );
      const last = (await rot.ask("getPmr", { pmr: LAST_PMR, nonce: entropy.bytes(NONCE_BYTES) })).value?.value;
      if (last?.length === before.length) {
        await rot.ask("updatePmr", { pmr: LAST_PMR, extension }, session);
        expect("cerberus-challenge/6.51/extend", await register(rot, LAST_PMR), "PMR4").toBe(
          hash(algorithm, last, extension),
        );
      }
      await rot.ask("updatePmr", { pmr: EXTERNAL_PMR, extension });
      for (let pmr = 0; pmr < EXTERNAL_PMR; pmr++) await rot.ask("updatePmr", { pmr, extension }, session);
    },
  }),
  test("registers/reset", "clears an extended register at a reset", {
    covers: ["cerberus-challenge/6.50/cleared"],
    applies: needs("pmr", "sessions"),
    destructive: true,
    hooks: ["reset"],
    async run({ rot, expect, entropy, notApplicable }): Promise<void> {
      const extension = entropy.bytes((await register(rot, EXTERNAL_PMR)).length);
      const { served } = await rot.ask("updatePmr", { pmr: EXTERNAL_PMR, extension }, await rot.workingSession());
      if (!served) notApplicable("The device does not serve Update Platform Measurement Register.");
      const extended = await register(rot, EXTERNAL_PMR);
      await rot.restart();
      expect("cerberus-challenge/6.50/cleared", await register(rot, EXTERNAL_PMR), "PMR3 after the reset").notToBe(
        extended,
      );
    },
  }),
  test("unseal/key", "unseals a message that is sealed to its PMR0", {
    covers: ["cerberus-challenge/6.53/unseal", "cerberus-challenge/6.54/result"],
    applies: needs("unseal"),
    async run({ rot, expect, entropy, secret, note, notApplicable }): Promise<void> {
      const recipients = [await recipient(rot, "ec"), await recipient(rot, "rsa")].filter((key) => !!key);
      if (recipients.length === 0) notApplicable("The device has no key to seal to.");
      const registers = [(await rot.challenge()).pmr0];
      const tries: { type: string; how: string; key: Uint8Array; given?: Uint8Array }[] = [];
      for (const to of recipients) {
        for (const parameters of to.type === "ec" ? [0, 1] : [1, 2]) {
          const { sealed, key } = seal(to, entropy, { parameters, registers });
          secret(key);
          const how = to.type === "rsa" ? RSA_PADDINGS[parameters] : `${parameters ? "hashed" : "raw"} ECDH`;
          tries.push({ type: to.type, how, key, given: await rot.unseal(sealed) });
        }
      }
      // Nothing says that a device has both types of seed.
      const working = tries.filter(({ given }) => given).map(({ type }) => type);
      for (const { type, how, key, given } of tries) {
        if (working.length > 0 && !working.includes(type)) note(`The device unseals nothing by ${how}.`);
        else expect("cerberus-challenge/6.53/unseal", given, `the key, by ${how}`).toBe(key);
      }
    },
  }),
  test("unseal/pkcs1", "unseals an RSA seed with PKCS#1 v1.5 padding", {
    covers: ["cerberus-challenge/6.53/pkcs1"],
    applies: needs("unseal"),
    async run({ rot, expect, entropy, secret, notApplicable }): Promise<void> {
      const to = await recipient(rot, "rsa") ?? notApplicable("The device has no RSA key.");
      const [oaep, { sealed, key }] = [seal(to, entropy, { parameters: 2 }), seal(to, entropy)];
      [oaep.key, key].forEach(secret);
      const given = await rot.unseal(sealed);
      if (!given && !await rot.unseal(oaep.sealed)) notApplicable("The device unseals no RSA seed.");
      expect("cerberus-challenge/6.53/pkcs1", given, "the key").toBe(key);
    },
  }),
  test("unseal/refusals", "gives no key for a wrong HMAC or a wrong register", {
    covers: ["cerberus-challenge/6.53/hmac", "cerberus-challenge/6.53/policy"],
    applies: needs("unseal"),
    async run(context): Promise<void> {
      const { rot, expect, entropy } = context;
      const [to, parameters] = await provenRecipient(context);
      const { sealed } = seal(to, entropy, { parameters });
      expect(
        "cerberus-challenge/6.53/hmac",
        !!await rot.unseal({ ...sealed, hmac: flip(sealed.hmac) }),
        "whether a key is given",
      ).toBe(false);
      for (let pmr = 0; pmr < PMR_COUNT; pmr++) {
        const registers = [...Array<undefined>(pmr), entropy.bytes(32)];
        const given = await rot.unseal(seal(to, entropy, { parameters, registers }).sealed);
        expect("cerberus-challenge/6.53/policy", !!given, `whether a key is given for a wrong PMR${pmr}`).toBe(false);
      }
    },
  }),
];
