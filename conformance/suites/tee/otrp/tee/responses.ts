/** The state, and the form of every response. */
import { sameKey } from "../../../../../reference/common/crypto/mod.ts";
import { STEMS } from "../../../../../reference/tee/otrp/model.ts";
import { testPki } from "../../../../../reference/tee/pki.ts";
import { keysIn } from "../../common.ts";
import { FORM } from "../common.ts";
import { holdings } from "./driver.ts";
import { test } from "./shape.ts";

const QUERY = { command: "GetDeviceState" } as const;

export const tests = [
  test("state/query", "answers a request for its state, with or without a list of algorithms", {
    checks: ["state", "state-response", "no-header"],
    async run({ tee }) {
      await tee.state();
      tee.expect(
        "state",
        (await tee.try(QUERY, { draft: ({ head }) => delete head.algorithms })).error,
        "the error with no list",
      ).toBe(undefined);
    },
  }),

  test("state/unchanged", "changes nothing for a query", {
    checks: ["query-changes-nothing"],
    async run({ tee }) {
      await tee.prepare();
      const before = holdings(tee.tam.conversation.state!);
      await tee.state();
      tee.expect("query-changes-nothing", holdings(await tee.state()), "the state after a query").toBe(before);
    },
  }),

  test("state/certificate", "has a certificate that leads to its vendor's root", {
    checks: ["tee-chain"],
    async run({ tee, settings, skip }) {
      if (!settings.teeRoots) skip("The profile gives no teeRoots.");
      await tee.state();
    },
  }),

  test("state/own-key", "has another key than a second TEE of its kind", {
    checks: ["unique-key"],
    async run({ tee, settings, skip, inconclusive }) {
      const others = keysIn(settings.otherTeeKey) ?? skip("The profile gives no otherTeeKey.");
      await tee.state();
      const own = tee.tam.conversation.teeChain.at(0)?.key ??
        inconclusive("Its certificate has no key that Assay knows.");
      tee.expect("unique-key", others.some((key) => sameKey(key, own)), "whether the two share a key").toBe(false);
    },
  }),

  test("state/firmware", "has its firmware sign each session's tid", {
    checks: ["firmware"],
    async run({ tee, notApplicable }) {
      if (!(await tee.state()).firmware) notApplicable("It has no trusted firmware.");
      await tee.state();
    },
  }),

  test("state/firmware-certificate", "has firmware that its vendor's CA has certified", {
    checks: ["firmware-chain"],
    async run({ tee, settings, skip, notApplicable }) {
      if (!(await tee.state()).firmware) notApplicable("It has no trusted firmware.");
      if (!settings.firmwareRoots) skip("The profile gives no firmwareRoots.");
    },
  }),

  test("state/listed-algorithm", "signs only with an algorithm that the TAM lists", {
    checks: ["listed-alg"],
    async run({ tee }) {
      const served = [];
      for (const alg of ["RS256", "ES256"]) {
        served.push(!(await tee.try(QUERY, { draft: ({ head }) => head.algorithms = [alg] })).error);
      }
      tee.expect("listed-alg", served.includes(true), "whether it serves a TAM that lists just one").toBe(true);
    },
  }),

  test("state/privacy", "keeps its certificate from all but a trusted TAM", {
    checks: ["private-certificate"],
    async run({ tee }) {
      await tee.state();
      const stranger = tee.manager("tam", { identity: tee.pki.identity("tam", true) });
      stranger.conversation.teeChain = tee.tam.conversation.teeChain;
      const { response } = await tee.try(QUERY, { by: stranger });
      tee.expect("private-certificate", !!response?.content?.state, "whether a stranger gets the state").toBe(false);
    },
  }),

  test("state/rsa", "serves a TAM that has an RSA key", {
    checks: ["rsa"],
    async run({ tee, settings }) {
      const by = tee.manager("tam", { pki: testPki("RSA-2048", settings.pkiSecret) });
      tee.expect("rsa", (await tee.try(QUERY, { by })).error, "the error").toBe(undefined);
    },
  }),

  test("responses/form", "signs and encrypts every response in the form defined", {
    checks: [...FORM, "echo", "echo-did", "same-cek", "next-nonce"],
    async run({ tee }) {
      for (const order of await tee.lifeCycle()) await tee.do(order);
    },
  }),

  ...(["CreateSD", "UpdateSD", "InstallTA", "UpdateTA", "DeleteTA", "DeleteSD"] as const).map((command) =>
    test(`responses/${STEMS[command]}`, `answers ${command} with the members defined`, {
      checks: [`${STEMS[command]}-response`],
      async run({ tee, skip }) {
        const orders = await tee.lifeCycle();
        const last = orders.findIndex((order) => order.command === command);
        if (last < 0) skip('The profile sets no hook "package".');
        for (const order of orders.slice(0, last + 1)) await tee.do(order);
      },
    })
  ),

  test("responses/next-state", "returns the next state when asked", {
    checks: ["next-dsi"],
    async run({ tee }) {
      for (const wantsState of [false, true]) {
        for (const order of await tee.lifeCycle()) {
          await tee.do(order, { draft: ({ head }) => head.wantsState = wantsState });
        }
      }
    },
  }),

  test("responses/errors", "answers a request that fails, with a defined code", {
    checks: ["answers", "error-code"],
    async run({ tee }) {
      await tee.try({ command: "DeleteSD", domain: tee.place().domain, cascade: false });
      await tee.try(QUERY, { draft: ({ head }) => delete head.staples });
    },
  }),

  test("responses/entries", "lists domains, TAs and keys in the form defined", {
    checks: ["domain-entry", "ta-entry", "public-key", "key-roles"],
    run: async ({ tee }) => void await tee.prepare("1"),
  }),
];
