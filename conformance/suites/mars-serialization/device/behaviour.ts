/** What the commands do, which the MARS Library defines. */
import { flip, hex, utf8 } from "../../../../reference/common/bytes.ts";
import { codeName, command, RC } from "../../../../reference/mars-serialization/messages.ts";
import { firstParent, profileFor, PROFILES } from "../../../../reference/mars-serialization/profiles.ts";
import { readSeed } from "../../../../reference/mars-serialization/verify.ts";
import { test } from "./shape.ts";

const [NONE, ONE, TWO] = ["", "one", "two"].map(utf8);

const distinct = (values: Uint8Array[]): number => new Set(values.map(hex)).size;

export const tests = [
  test("sequence/digest", "hashes a sequence the same however it is split", {
    covers: ["mars-library/Sequence/digest"],
    async run({ mars, random }) {
      mars.hash();
      const data = random.bytes(90);
      for (const cuts of [[], [30, 60, 90], [1, 1, 24, 55, 64, 90]]) {
        await mars.call("SequenceHash");
        for (const [at, end] of cuts.entries()) {
          await mars.call("SequenceUpdate", data.subarray(cuts[at - 1] ?? 0, end));
        }
        await mars.call("SequenceComplete");
      }
    },
  }),
  test("sequence/not-open", "refuses to go on with a sequence that is not open", {
    covers: ["mars-library/Sequence/open"],
    async run({ mars }) {
      for (const wrong of [command("SequenceUpdate", ONE), command("SequenceComplete")]) {
        await mars.call("SequenceHash");
        await mars.call("SequenceComplete");
        await mars.sendWrong(wrong);
      }
    },
  }),
  test("sequence/interrupted", "ends a sequence when another command comes between", {
    covers: ["mars-library/Sequence/interrupted"],
    async run({ mars, note }) {
      await mars.call("SequenceHash");
      await mars.call("SequenceUpdate", ONE);
      const { code } = await mars.send(command("RegRead", 0));
      if (code !== RC.success) note(`It answers the command between with ${codeName(code)}.`);
      await mars.sendWrong(command("SequenceComplete"));
    },
  }),
  test("registers/extend", "extends one PCR and leaves the others", {
    covers: ["mars-library/PcrExtend/chain"],
    destructive: true,
    async run({ mars, facts }) {
      mars.hash();
      await mars.registers(2 ** facts.pcrs - 1);
      for (const index of [0, facts.pcrs - 1, 0]) {
        await mars.call("PcrExtend", index, mars.digest());
        await mars.registers(2 ** facts.pcrs - 1);
      }
    },
  }),
  test("registers/sensor", "reads a sensor register, and refuses to extend it", {
    covers: ["mars-library/PcrExtend/sensor"],
    applies: ({ facts }) => facts.tsrs > 0 || "It has no sensor register.",
    async run({ mars, facts }) {
      await mars.call("RegRead", facts.pcrs);
      await mars.sendWrong(command("PcrExtend", facts.pcrs, mars.digest()));
    },
  }),
  test("derive/inputs", "derives one key for each selection and context", {
    covers: ["mars-library/Derive/inputs"],
    async run({ mars, expect }) {
      const keys: Uint8Array[] = [];
      for (const [selection, context] of [[1, ONE], [1, TWO], [0, ONE], [1, ONE]] as const) {
        keys.push(await mars.bytes("Derive", selection, context));
      }
      expect("mars-library/Derive/inputs", distinct(keys.slice(0, 3)), "different keys from 3 inputs").toBe(3);
      expect("mars-library/Derive/inputs", distinct([keys[0], keys[3]]), "different keys from one input").toBe(1);
    },
  }),
  test("derive/registers", "derives another key when a selected register changes, and only then", {
    covers: ["mars-library/Derive/inputs"],
    destructive: true,
    applies: ({ facts }) => facts.pcrs > 1 || "It has only one PCR.",
    async run({ mars, expect }) {
      const keys = [await mars.bytes("Derive", 1, ONE)];
      for (const index of [1, 0]) {
        await mars.call("PcrExtend", index, mars.digest());
        keys.push(await mars.bytes("Derive", 1, ONE));
      }
      expect("mars-library/Derive/inputs", distinct(keys.slice(0, 2)), "keys, across a change to PCR 1").toBe(1);
      expect("mars-library/Derive/inputs", distinct(keys.slice(1)), "keys, across a change to PCR 0").toBe(2);
    },
  }),
  // A nil context cannot bring back a parent that the boot firmware derived, so this changes a device until reset.
  test("derive/parent", "changes its keys with the parent, and restores them with nil", {
    covers: ["mars-library/DpDerive/changes-keys", "mars-library/DpDerive/nil-resets"],
    destructive: true,
    async run({ mars, expect }) {
      const keys: Uint8Array[] = [];
      for (const context of [null, ONE, NONE, null]) {
        await mars.call("DpDerive", 0, context);
        keys.push(await mars.bytes("Derive", 0, ONE));
      }
      expect("mars-library/DpDerive/changes-keys", distinct(keys.slice(0, 3)), "keys under 3 parents").toBe(3);
      expect("mars-library/DpDerive/nil-resets", distinct([keys[0], keys[3]]), "keys after the two resets").toBe(1);
    },
  }),
  test("derive/parent-inputs", "takes the selection into a new parent, and signs and quotes under it", {
    covers: ["mars-library/DpDerive/changes-keys"],
    destructive: true,
    async run({ mars, expect }) {
      const digest = mars.digest();
      const uses = { Derive: [0, ONE], Sign: [ONE, digest], Quote: [0, digest, ONE] };
      for (const name of ["Derive", "Sign", "Quote"] as const) {
        const outputs = [];
        for (const selection of [0, 1]) {
          await mars.call("DpDerive", 0, null);
          await mars.call("DpDerive", selection, ONE);
          // The device may lack this command, and the others are still judged.
          outputs.push((await mars.send(command(name, ...uses[name]))).output);
        }
        if (!outputs.every((output) => output instanceof Uint8Array)) continue;
        expect("mars-library/DpDerive/changes-keys", distinct(outputs), `outputs of ${name} under 2 parents`).toBe(2);
      }
      await mars.call("DpDerive", 0, null);
    },
  }),

  test("derive/from-seed", "derives keys and quotes from its seed as the profile says", {
    covers: ["mars-library/Keys/derivation"],
    destructive: true,
    async run({ mars, expect, facts, settings: { primarySeed, debug }, skip }) {
      const seed = readSeed(primarySeed ?? skip("The profile gives no primary seed."));
      const profile = PROFILES[profileFor(facts) ?? skip("Assay does not have this device's MARS profile.")];
      await mars.call("DpDerive", 0, null);
      await mars.call("DpDerive", 1, TWO);
      const parent = profile.kdf(firstParent(profile, seed, debug), "D", await mars.snapshot(1, TWO));
      const nonce = mars.digest();
      const key = profile.kdf(parent, "X", await mars.snapshot(1, ONE));
      expect("mars-library/Keys/derivation", await mars.bytes("Derive", 1, ONE), "the key", () => "(secret)").toBe(key);
      const quote = profile.sign(profile.kdf(parent, "R", ONE), await mars.snapshot(1, nonce));
      expect("mars-library/Keys/derivation", await mars.bytes("Quote", 1, nonce, ONE), "the quote").toBe(quote);
      await mars.call("DpDerive", 0, null);
    },
  }),
  test("signatures/quote", "quotes the selected registers and the nonce, with the restricted key", {
    covers: ["mars-library/Quote/snapshot", "mars-library/Sign/restricted"],
    async run({ mars, expect, facts }) {
      for (const selection of [1, 2 ** facts.pcrs - 1]) {
        const nonce = mars.digest();
        const signed = [ONE, await mars.snapshot(selection, nonce), await mars.bytes("Quote", selection, nonce, ONE)];
        const restricted = await mars.call("SignatureVerify", true, ...signed);
        expect("mars-library/Quote/snapshot", restricted, "the quote, verified over its snapshot").toBe(true);
        const unrestricted = await mars.call("SignatureVerify", false, ...signed);
        expect("mars-library/Sign/restricted", unrestricted, "the quote, verified as unrestricted").toBe(false);
        const elsewhere = await mars.call("SignatureVerify", true, ...signed.with(0, TWO));
        expect("mars-library/Sign/restricted", elsewhere, "the quote, verified under another context").toBe(false);
      }
    },
  }),

  // After a reset all PCRs are alike, and a quote of the wrong ones is the same.
  test("signatures/quote-order", "quotes registers that differ, in their order", {
    covers: ["mars-library/Quote/snapshot"],
    destructive: true,
    applies: ({ facts }) => facts.pcrs > 1 || "It has only one PCR.",
    async run({ mars, expect, facts }) {
      for (let index = 0; index < facts.pcrs; index++) await mars.call("PcrExtend", index, mars.digest());
      for (const selection of [1, 2 ** (facts.pcrs - 1), 2 ** facts.pcrs - 1]) {
        const nonce = mars.digest();
        const signed = [ONE, await mars.snapshot(selection, nonce), await mars.bytes("Quote", selection, nonce, ONE)];
        const good = await mars.call("SignatureVerify", true, ...signed);
        expect("mars-library/Quote/snapshot", good, `the quote of the selection ${selection}, verified`).toBe(true);
      }
    },
  }),
  test("signatures/sign", "signs with the unrestricted key, and verifies nothing else", {
    covers: ["mars-library/Sign/restricted", "mars-library/SignatureVerify/result"],
    async run({ mars, expect }) {
      const digest = mars.digest();
      const signature = await mars.bytes("Sign", ONE, digest);
      const asQuote = await mars.call("SignatureVerify", true, ONE, digest, signature);
      expect("mars-library/Sign/restricted", asQuote, "a plain signature, verified as a quote").toBe(false);
      const cases = {
        "the signature": [ONE, digest, signature],
        "another context": [TWO, digest, signature],
        "another digest": [ONE, flip(digest), signature],
        "a changed first byte": [ONE, digest, flip(signature, 0)],
        "a changed last byte": [ONE, digest, flip(signature)],
      };
      for (const [what, given] of Object.entries(cases)) {
        const result = await mars.call("SignatureVerify", false, ...given);
        expect("mars-library/SignatureVerify/result", result, `the result for ${what}`).toBe(what === "the signature");
      }
    },
  }),
  test("signatures/public-key", "has one public key for each context and restriction", {
    covers: ["mars-library/PublicRead/key"],
    applies: ({ facts }) => facts.publicKey > 0 || "Its profile is symmetric.",
    async run({ mars, expect }) {
      const keys: Uint8Array[] = [];
      for (const given of [[true, ONE], [true, TWO], [false, ONE], [true, ONE]]) {
        keys.push(await mars.bytes("PublicRead", ...given));
      }
      expect("mars-library/PublicRead/key", distinct(keys.slice(0, 3)), "different keys from 3 inputs").toBe(3);
      expect("mars-library/PublicRead/key", keys[3], "the first key, read again").toBe(keys[0]);
    },
  }),
  test("self-test/failure-mode", "answers only CapabilityGet after a failed self-test", {
    covers: ["mars-library/SelfTest/failure-mode"],
    destructive: true,
    hooks: ["break", "reset"],
    async run({ mars, expect, hook, defer, inconclusive }) {
      await mars.call("RegRead", 0);
      await hook("break");
      defer(() => hook("reset"));
      if ((await mars.send(command("SelfTest", true))).code !== RC.failure) inconclusive("The self-test did not fail.");
      for (const [sent, expected] of [[command("RegRead", 0), RC.failure], [command("CapabilityGet", 1), 0]] as const) {
        const { code } = await mars.send(sent);
        expect("mars-library/SelfTest/failure-mode", code, `the code for command ${sent[0]}`, codeName).toBe(expected);
      }
    },
  }),
];
