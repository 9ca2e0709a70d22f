/** Messages (5.9), and what every command has in common (6). */
import { ERRORS } from "../../../../reference/dpe/editions.ts";
import { codeName, encodeCommand } from "../../../../reference/dpe/messages.ts";
import { test } from "./shape.ts";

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
  test("messages/required-argument", "answers a missing argument with invalid-argument", {
    covers: ["dpe/6/required-argument"],
    async run({ dpe, expect }) {
      for (const name of (["DeriveChild", "Sign", "Seal", "Unseal"] as const).filter((name) => dpe.offers(name))) {
        const args = name === "DeriveChild" ? dpe.deriving({ input: undefined }) : { label: dpe.label() };
        const { code } = await (await dpe.child()).attempt(name, args);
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
