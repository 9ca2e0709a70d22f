/** The profile (7), and whether the DPE keeps to it (5.4). */
import { PLAINTEXT } from "../../../../reference/dpe/client.ts";
import { readDescriptor } from "../../../../reference/dpe/descriptor.ts";
import { type Args, type CommandName, ERRORS, IN_PLAINTEXT } from "../../../../reference/dpe/editions.ts";
import { IMPLICATIONS } from "../../../../reference/dpe/implications.ts";
import { codeName } from "../../../../reference/dpe/messages.ts";
import type { Known } from "../../../engine/mod.ts";
import { type ServerShape, test } from "./shape.ts";

const described = ({ facts }: Known<ServerShape>): true | string => !!facts.descriptor || "It has no descriptor.";

export const tests = [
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
      const valid: Partial<Record<CommandName, Args>> = {
        ...Object.fromEntries(dpe.uses()),
        RotateContextHandle: {},
        GetCertificateChain: {},
        DestroyContext: {},
      };
      for (const name of Object.keys(dpe.edition.commands) as CommandName[]) {
        if (dpe.offers(name) && valid[name]) {
          const { code } = await (await dpe.child()).attempt(name, valid[name]);
          dpe.skipIfGuessed(name, code);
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
