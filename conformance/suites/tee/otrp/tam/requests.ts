/** What a TAM sends. */
import { z } from "zod";
import { managesTee, STEMS } from "../../../../../reference/tee/otrp/model.ts";
import { hookReport } from "../../../../engine/mod.ts";
import { COMMANDS, FORM } from "../common.ts";
import { secureWire } from "../https.ts";
import { Driver } from "./driver.ts";
import { test } from "./shape.ts";

const first = { until: () => true };

/** `keys` must be stated, so that a hook which forgets them is not taken to have found none. */
const Decoded = z.discriminatedUnion("valid", [
  z.object({ valid: z.literal(true), keys: z.array(z.array(z.string())) }),
  z.object({ valid: z.literal(false), keys: z.array(z.array(z.string())).default([]) }),
]);
const USES = ["encrypt", "verify"];

export const tests = [
  test("opening/request", "opens with a request for the state, under a named certificate with its chain and status", {
    checks: ["opens", "state-request", "chain", "staples", "owner-name"],
    async run({ tam }) {
      tam.expect("opens", (await tam.visit(first)).at(0)?.command, "its first request").toBe("GetDeviceState");
    },
  }),

  test("transport/https", "opens a session over HTTPS", {
    checks: ["https"],
    async run(context) {
      const { tam, settings, facts, inconclusive } = context;
      if (!tam.expect("https", settings.https, "the setting https").toBe(true)) return;
      const secure = new Driver(tam.dialect, { ...context, wire: secureWire(context, facts.simulator) });
      if ((await secure.visit(first)).length === 0) {
        inconclusive(`Over HTTPS it gave status ${secure.status}, and no request.`);
      }
    },
  }),

  test("opening/root", "has a certificate that leads to the expected root", {
    checks: ["tam-trusted"],
    async run({ tam, settings, skip }) {
      if (!settings.tamRoots) skip("The profile gives no tamRoots.");
      await tam.visit(first);
    },
  }),

  test("requests/ids", "never repeats the ids of a request", {
    checks: ["unique-ids"],
    async run({ tam }) {
      for (let session = 0; session < 4; session++) await tam.proceeds();
    },
  }),

  test("requests/form", "signs and encrypts every request in the form defined", {
    checks: FORM,
    async run({ tam }) {
      await tam.control();
      await tam.visit();
    },
  }),

  test("requests/binding", "binds each command to its session, the TEE, the last state and its own identifier", {
    checks: ["send-dsihash", "send-did", "owner-claim", "send-nonce", "same-tid"],
    async run({ tam }) {
      await tam.control();
      await tam.visit();
    },
  }),

  test("requests/signer", "sends its certificate again to a TEE that keeps none", {
    checks: ["send-signer"],
    async run({ tam }) {
      if (!await tam.proceeds({ tee: tam.tee({ signerRequired: true }) })) await tam.control();
    },
  }),

  test("requests/personal-data", "sends personalisation data as stored objects, with a key for each use", {
    checks: ["stored-data", "key-modes", "offered-keys"],
    async run(context) {
      const { tam, notApplicable } = context;
      await tam.control();
      await tam.visit();
      if (tam.personalData.length === 0) notApplicable("It sends no personalisation data.");
      for (const { of, bytes } of tam.personalData) {
        const { valid, keys } = await hookReport(context, "decode", Decoded, {}, bytes);
        tam.expect("stored-data", valid, `whether the data for a ${of} is a StoredDataObject`).toBe(true);
        if (!valid || of !== "domain" || keys.length === 0) continue;
        const marked = (modes: string[]): boolean =>
          keys.length > 1 ? modes.length > 0 : USES.every((use) => modes.includes(use));
        tam.expect("key-modes", keys, "the uses of its keys").toSatisfy(
          (all) => all.every(marked),
          "one for each, and both for a lone key",
        );
        tam.expect("offered-keys", keys, "the uses of its keys").toSatisfy(
          (all) => all.length > 1 && USES.every((use) => all.flat().includes(use)),
          "a key to encrypt and another to verify",
        );
      }
    },
  }),

  ...COMMANDS.slice(1).map((command) =>
    test(`commands/${STEMS[command]}`, `sends ${command} with the members defined`, {
      checks: [
        `${STEMS[command]}-request`,
        ...command === "CreateSD" ? ["derive-sdid"] as const : [],
        ...command === "InstallTA" || command === "UpdateTA" ? ["ta-encrypted"] as const : [],
        ...command === "StoreTEEProperty" ? ["uuid-list"] as const : [],
        ...managesTee(command) ? ["management-session"] as const : [],
      ],
      applies: ({ settings }) =>
        !managesTee(command) || !!settings.managementRoot || "The profile names no managementRoot.",
      run: ({ tam }) => tam.reach(command),
    })
  ),
];
