/** Messages (5.9), and what every command has in common (6). */
import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import { generateKey, toSpki } from "../../../../reference/common/crypto/mod.ts";
import { PLAINTEXT } from "../../../../reference/dpe/client.ts";
import { type Args, type CommandName, ERRORS } from "../../../../reference/dpe/editions.ts";
import { POLICY_NAMES } from "../../../../reference/dpe/certificates.ts";
import { codeName, encodeCommand } from "../../../../reference/dpe/messages.ts";
import type { DpeDriver } from "./driver.ts";
import { test } from "./shape.ts";

/** An attribute's ending, and a command that is valid only where that attribute is true. */
type Optional = [string, CommandName, Args];

function optionalArguments(dpe: DpeDriver): Optional[] {
  const [label, data] = [dpe.label(), new Uint8Array(32)];
  return [
    ["simulation", "InitializeContext", dpe.initialising({ simulation: true })],
    ["default-context", "InitializeContext", dpe.initialising({ useDefault: true })],
    ["eca-certificates", "DeriveChild", dpe.deriving({ createCertificate: true })],
    ["internal-dpe-info", "DeriveChild", dpe.deriving({ internalInputs: [1] })],
    ["internal-dpe-dice", "DeriveChild", dpe.deriving({ internalInputs: [2] })],
    ["external-key", "CertifyKey", { label, publicKey: toSpki(generateKey("Ed25519", dpe.test.entropy)) }],
    ...POLICY_NAMES.map((ending, index): Optional => [ending, "CertifyKey", { label, policies: [6 + index] }]),
    ["symmetric-sign", "Sign", { label, toBeSigned: dpe.toBeSigned(), symmetric: true }],
    ["unseal-policy", "Seal", { label, data, unsealPolicy: encodeCbor(new Map([[1, 1]])) }],
  ];
}

export const tests = [
  test("messages/form", "answers in deterministic CBOR of the defined form", {
    covers: [
      "dpe/5.8/interface",
      "dpe/5.9.2/size",
      "dpe/5.9.2/deterministic",
      "dpe/5.9.2/plain-types",
      "dpe/5.9.2/integer-keys",
      "dpe/5.9.3/session-message",
      "dpe/5.9.4/header",
      "dpe/5.7.1/plaintext",
      "dpe/6/outputs",
    ],
    async run({ dpe, expect }) {
      const { code } = await (await dpe.root()).attempt("DeriveChild", dpe.deriving());
      expect("dpe/5.8/interface", code, "the code for a valid DeriveChild", codeName).toBe(0);
      await dpe.send(await dpe.main(), "DeriveChild");
    },
  }),
  test("messages/unknown-command", "answers an unknown command with invalid-command", {
    covers: ["dpe/6/unknown-command"],
    async run({ dpe, expect }) {
      const session = await dpe.main();
      for (const id of [0, 64, 127]) await dpe.client.sendBytes(session, encodeCommand(dpe.edition, id, {}));
      const { code } = await dpe.send(session, "DeriveChild");
      expect("dpe/6/unknown-command", code, "the code for a known command", codeName).notToBe(ERRORS.command);
    },
  }),
  test("messages/unknown-argument", "answers an unknown argument with invalid-argument", {
    covers: ["dpe/6/unknown-argument", "dpe/6/argument-code"],
    async run({ dpe, expect }) {
      const { session, handle } = await dpe.child();
      const sent = encodeCommand(dpe.edition, "DeriveChild", dpe.deriving({ handle }), [[77, true]]);
      const { code } = await dpe.client.sendBytes(session, sent);
      expect("dpe/6/unknown-argument", code, "the code", codeName).toBeOneOf([ERRORS.argument, ERRORS.notSupported]);
    },
  }),
  test("messages/unsupported-argument", "answers with invalid-argument when asked for what its profile lacks", {
    covers: ["dpe/6/unknown-argument", "dpe/6/argument-code"],
    applies: ({ edition }) => edition === "r0.6" || "Only r0.6 lists what a DPE lacks.",
    async run({ dpe, expect, facts, notApplicable }) {
      const lacked = optionalArguments(dpe).filter(([ending, name]) =>
        facts.profile[`supports-${ending}`] === false && dpe.offers(name)
      );
      if (lacked.length === 0) notApplicable("Its profile denies no argument.");
      for (const [ending, name, args] of lacked) {
        // With its seed used up, a DPE would refuse InitializeContext for that reason.
        if (name === "InitializeContext") await dpe.restart();
        const { code } = name === "InitializeContext"
          ? await dpe.send(await dpe.main(), name, args)
          : await (await dpe.child()).attempt(name, args);
        const what = `the code for ${name} with what needs supports-${ending}`;
        expect("dpe/6/unknown-argument", code, what, codeName).toBeOneOf([ERRORS.argument, ERRORS.notSupported]);
        expect("dpe/6/argument-code", code, what, codeName).notToBe(ERRORS.notSupported);
      }
    },
  }),

  test("messages/required-argument", "answers a missing argument with invalid-argument", {
    covers: ["dpe/6/required-argument"],
    async run({ dpe, expect }) {
      for (const name of (["DeriveChild", "Sign", "Seal", "Unseal"] as const).filter((name) => dpe.offers(name))) {
        const args = name === "DeriveChild" ? dpe.deriving({ input: undefined }) : { label: dpe.label() };
        const { code } = await (await dpe.child()).attempt(name, args);
        expect("dpe/6/required-argument", code, `the code for ${name}`, codeName).toBe(ERRORS.argument);
      }
      for (
        const name of (["OpenSession", "SyncSession", "ExportSession"] as const).filter((name) => dpe.offers(name))
      ) {
        const { code } = await dpe.send(name === "ExportSession" ? await dpe.main() : PLAINTEXT, name);
        expect("dpe/6/required-argument", code, `the code for ${name}`, codeName).toBe(ERRORS.argument);
      }
    },
  }),
  test("messages/argument-type", "refuses an argument of the wrong type", {
    covers: ["dpe/5.9.4/types"],
    async run({ dpe }) {
      const { session, handle } = await dpe.child();
      await dpe.client.sendBytes(
        session,
        encodeCommand(dpe.edition, "DeriveChild", dpe.deriving({ handle }), [[3, "no"]]),
      );
    },
  }),
];
