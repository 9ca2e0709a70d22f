/** What a TAM sends. */
import { managesTee, STEMS } from "../../../../../reference/tee/otrp/model.ts";
import { COMMANDS, FORM } from "../common.ts";
import { test } from "./shape.ts";

const first = { until: () => true };

export const tests = [
  test("opening/request", "opens with a request for the state, under a named certificate with its chain and status", {
    checks: ["opens", "state-request", "chain", "staples", "owner-name"],
    async run({ tam }) {
      tam.expect("opens", (await tam.visit(first)).at(0)?.command, "its first request").toBe("GetDeviceState");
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

  ...COMMANDS.slice(1).map((command) =>
    test(`commands/${STEMS[command]}`, `sends ${command} with the members defined`, {
      checks: [
        `${STEMS[command]}-request`,
        ...command === "CreateSD" ? ["derive-sdid"] as const : [],
        ...command === "InstallTA" || command === "UpdateTA" ? ["ta-encrypted"] as const : [],
        ...command === "StoreTEEProperty" ? ["uuid-list"] as const : [],
      ],
      applies: ({ settings }) =>
        !managesTee(command) || !!settings.managementRoot || "The profile names no managementRoot.",
      run: ({ tam }) => tam.reach(command),
    })
  ),
];
