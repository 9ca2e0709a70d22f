/** Messages (5.9), what every command has in common (6), and the profile (7). */
import { concat } from "../../../../reference/common/bytes.ts";
import { PLAINTEXT } from "../../../../reference/dpe/client.ts";
import { readDescriptor } from "../../../../reference/dpe/descriptor.ts";
import { type Args, type CommandName, ERRORS, IN_PLAINTEXT } from "../../../../reference/dpe/editions.ts";
import { IMPLICATIONS } from "../../../../reference/dpe/implications.ts";
import { codeName, encodeCommand, type Reply } from "../../../../reference/dpe/messages.ts";
import type { Known } from "../../../engine/mod.ts";
import { type ServerShape, test } from "./shape.ts";

const DIGEST = new Uint8Array(32);

const multiPart = ({ facts }: Known<ServerShape>): true | string =>
  facts.profile["uses-multi-part-messages"] === true || "Its profile has no multi-part messages.";

const described = ({ facts }: Known<ServerShape>): true | string => !!facts.descriptor || "It has no descriptor.";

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
  test("multi-part/same-result", "derives from an input in parts as from the whole", {
    covers: ["dpe/5.9.5/same-result"],
    applies: multiPart,
    async run({ dpe, expect }) {
      const whole = await (await (await dpe.child()).derive()).fingerprint();
      const parent = await dpe.child();
      const { input, ...rest } = dpe.deriving({ handle: parent.handle });
      const parts: Args[] = [{ input: input!.subarray(0, 3) }, rest, { input: input!.subarray(3, 9) }];
      let reply: Reply = { code: 0, out: {} };
      for (const [index, part] of [...parts, { input: input!.subarray(9) }].entries()) {
        const { operation } = reply.out;
        reply = await dpe.send(parent.session, "DeriveChild", { ...part, moreData: index < 3, operation });
        if (!expect("dpe/5.9.5/same-result", reply.code, `the code for part ${index + 1}`, codeName).toBe(0)) return;
      }
      parent.handle = reply.out.handle;
      expect("dpe/5.9.5/same-result", await parent.fingerprint(), "the child's key").toBe(whole);
    },
  }),
  test("multi-part/repeated", "refuses a truth value that comes in two parts", {
    covers: ["dpe/5.9.5/repeated"],
    applies: multiPart,
    async run({ dpe, expect }) {
      const { session, handle } = await dpe.child();
      const { operation } = await dpe.client.call(session, "DeriveChild", {
        ...dpe.deriving({ handle }),
        moreData: true,
      });
      const { code } = await dpe.send(session, "DeriveChild", { retain: false, operation });
      expect("dpe/5.9.5/repeated", code, "the code", codeName).toBe(ERRORS.argument);
    },
  }),
  test("multi-part/late-data", "refuses input while it is still giving output", {
    covers: ["dpe/5.9.5/late-data"],
    applies: (known) => known.facts.profile["supports-seal"] ? multiPart(known) : "Its profile lacks supports-seal.",
    async run({ dpe, expect, facts, notApplicable }) {
      const { session, handle } = await dpe.child();
      const data = new Uint8Array(Math.min(512, Number(facts.profile["max-message-size"] ?? 1024) >> 1));
      const send = (args: Args): Promise<Reply> =>
        dpe.client.sendBytes(session, encodeCommand(dpe.edition, "Seal", args));
      let reply = await send({ handle, label: dpe.label(), moreData: true });
      for (let part = 0; part < 4 && reply.code === 0; part++) {
        reply = await send({ data, moreData: part < 3, operation: reply.out.operation });
      }
      if (!reply.out.moreData) notApplicable("Its output ends with the input, so no input can come late.");
      const { code } = await send({ data, operation: reply.out.operation });
      expect("dpe/5.9.5/late-data", code, "the code", codeName).toBe(ERRORS.argument);
    },
  }),
  test("multi-part/operation-handle", "refuses an operation handle that it did not issue", {
    covers: ["dpe/5.9.5/operation-handle"],
    applies: (known) =>
      known.facts.profile["supports-concurrent-operations"] ? multiPart(known) : "It has no such handles.",
    async run({ dpe, expect }) {
      const { session, handle } = await dpe.child();
      const { operation = DIGEST } = await dpe.client.call(session, "DeriveChild", { moreData: true });
      const wrong = concat([operation[0] ^ 1], operation.subarray(1));
      const { code } = await dpe.send(session, "DeriveChild", dpe.deriving({ handle, operation: wrong }));
      expect("dpe/5.9.5/operation-handle", code, "the code", codeName).notToBe(0);
    },
  }),
  test("profile/descriptor", "describes its profile in full, and in the defined form", {
    covers: [
      "dpe/7.4/form",
      "dpe/7.4/full-list",
      "dpe/7.4/well-known",
      "dpe/7.4/name-alone",
      "dpe/7.1/namespace",
      "dpe/7.1/tcg-names",
      "dpe/7.1/reserved",
    ],
    applies: described,
    run: ({ facts, rules }) => void readDescriptor(facts.descriptor, rules),
  }),
  test("profile/consistent", "has attributes that agree with each other, and with the advice", {
    covers: [
      ...[...IMPLICATIONS.keys()].map((name) => `dpe/7.2/${name}` as const),
      "dpe/7.2/labels",
      "dpe/7.2/irrelevant",
      "dpe/5.2/use-case",
      "dpe/5.6.1/offered",
      "dpe/5.7.1/noise",
      "dpe/5.7.1/sync",
      "dpe/5.9.2/4096",
    ],
    applies: described,
    run: ({ facts, rules, skip }) =>
      void readDescriptor(facts.listing ?? skip("It gives only a name; set descriptor to its attributes."), rules),
  }),
  test("profile/commands", "has the commands that its profile names, and no others", {
    covers: ["dpe/5.4/profile"],
    async run({ dpe, expect, facts, skip }) {
      if (Object.keys(facts.profile).length <= 2) skip("It gives only a name; set descriptor to its attributes.");
      const label = dpe.label();
      const valid: Partial<Record<CommandName, Args>> = {
        CertifyKey: { label },
        Sign: { label, toBeSigned: DIGEST },
        Seal: { label, data: DIGEST },
        DeriveSealingPublicKey: { label },
        RotateContextHandle: {},
        GetCertificateChain: {},
        DestroyContext: {},
      };
      for (const name of Object.keys(dpe.edition.commands) as CommandName[]) {
        if (dpe.offers(name) && valid[name]) {
          const { code } = await (await dpe.child()).attempt(name, valid[name]);
          expect("dpe/5.4/profile", code, `the code for ${name}, which it claims`, codeName).toBe(0);
        } else if (!dpe.offers(name) && name !== "CloseSession") {
          // 6.3 has the plaintext session closed without error, whatever the profile says.
          const { code } = await dpe.send(
            IN_PLAINTEXT.includes(name) ? PLAINTEXT : await dpe.main(),
            name,
            valid[name],
          );
          expect("dpe/5.4/profile", code, `the code for ${name}, which it lacks`, codeName).toBe(ERRORS.command);
        }
      }
    },
  }),
];
