/** What a TAM sends, and how it carries it. */
import { hex } from "../../../../reference/common/bytes.ts";
import { Der, der, ifWellFormed, Tag } from "../../../../reference/common/x509/mod.ts";
import { mediaTypeOf, NOTHING, PROTECTIVE_HEADERS, TEEP_TYPE } from "../../../../reference/tee/http.ts";
import { manifestFaults } from "../../../../reference/teep-protocol/judge.ts";
import { seal, suiteOfSignature } from "../../../../reference/teep-protocol/wrapper.ts";
import { keysIn } from "../../tee/common.ts";
import { post } from "../../tee/post.ts";
import { BOTH_SUITES } from "../common.ts";
import { test } from "./shape.ts";

export const tests = [
  test("query/opening", "opens every session with a well-formed QueryRequest", {
    covers: [
      "teep-protocol/6.1/connect",
      "teep-protocol/4.1.1/signed",
      "teep-protocol/C/message",
      "teep-protocol/4.2/query-request",
      "teep-protocol/4.2/token",
      "teep-protocol/4.2/token-advised",
      "teep-protocol/4.2/challenge",
      "teep-protocol/4.2/ocsp",
    ],
    async run({ tam, expect }) {
      for (const which of ["first", "second"]) {
        expect("teep-protocol/6.1/connect", (await tam.post(NOTHING))?.type, `the ${which} opening`).toBe(
          "QueryRequest",
        );
      }
    },
  }),

  test("query/freshness", "offers only registered freshness mechanisms", {
    covers: ["teep-protocol/10.3/freshness-values"],
    async run({ tam, notApplicable }) {
      // The driver judges each member of the list as it reads the request.
      if (!(await tam.open()).freshness) notApplicable("It lists no mechanisms, and so offers the nonce alone.");
    },
  }),

  test("query/ocsp", "staples its OCSP data in DER", {
    covers: ["teep-protocol/4.2/ocsp-der"],
    async run({ tam, expect, notApplicable }) {
      const { ocsp = notApplicable("It staples no OCSP data.") } = await tam.open();
      // The text also calls it a list, so several responses may follow one another.
      const parts = ifWellFormed(() => Der.read(der.sequence(ocsp)).children()) ?? [];
      const sound = parts.length > 0 && parts.every(({ tag }) => tag === Tag.sequence);
      expect("teep-protocol/4.2/ocsp-der", sound, "whether ocsp-data is DER sequences").toBe(true);
    },
  }),

  test("query/challenge", "sends a new challenge with each request for evidence", {
    covers: ["teep-protocol/8/challenge"],
    applies: ({ facts }) => facts.attests || "It asks for no evidence.",
    async run({ tam, expect }) {
      const [first, second] = [await tam.open(), await tam.open()];
      if (first.challenge) {
        expect("teep-protocol/8/challenge", second.challenge, "the second challenge").notToBe(first.challenge);
      }
    },
  }),

  test("tokens/unique", "never repeats a token, within a session or across them", {
    covers: ["teep-protocol/4.1.1/unique-tokens"],
    async run({ tam, expect, notApplicable }) {
      for (let session = 0; session < 6; session++) await tam.answer(await tam.open());
      const tokens = tam.messages.flatMap(({ token }) => token ? [hex(token)] : []);
      if (tokens.length === 0) notApplicable("It sends no tokens.");
      expect(
        "teep-protocol/4.1.1/unique-tokens",
        tokens.filter((token, at) => tokens.indexOf(token) < at).at(0),
        "a repeated token",
      )
        .toBe(undefined);
    },
  }),

  test("tokens/first", "starts from another token after each restart", {
    covers: ["teep-protocol/4.1.1/random-token"],
    applies: ({ facts }) => facts.token || "Its QueryRequest has no token.",
    hooks: ["reset"],
    async run({ tam, expect, hook }) {
      const firstToken = async (): Promise<Uint8Array | undefined> =>
        (await hook("reset").then(() => tam.open())).token;
      const before = await firstToken();
      expect("teep-protocol/4.1.1/random-token", await firstToken(), "the first token after a second restart").notToBe(
        before,
      );
    },
  }),

  test("wrapper/signature", "signs its messages with its own key", {
    covers: ["teep-protocol/4.1.1/signature"],
    async run({ tam, settings, skip, inconclusive }) {
      if (!settings.tamKey) skip("The profile gives no tamKey.");
      await tam.answer(await tam.open());
      if (!tam.verified) inconclusive("Assay cannot check its signature.");
    },
  }),

  test("update/form", "sends a well-formed Update", {
    covers: ["teep-protocol/4.4/update"],
    run: async ({ tam }) => void await tam.update(),
  }),

  test("update/manifests", "relays only sound manifests of an authorised signer", {
    covers: ["teep-protocol/9/verified-components"],
    async run({ tam, expect, settings, skip }) {
      const fault = manifestFaults(await tam.update(), keysIn(settings.signerKey)).at(0);
      const sound = expect("teep-protocol/9/verified-components", fault?.message, "a fault in its manifests").toBe(
        undefined,
      );
      if (sound && !settings.signerKey) skip("The profile gives no signerKey.");
    },
  }),

  test("suites/both", "serves an agent of either cipher suite", {
    covers: ["teep-protocol/7/both-suites"],
    async run({ tam, expect }) {
      const served: number[] = [];
      for (const suite of BOTH_SUITES) {
        tam.suite = suite;
        const query = await tam.open();
        expect("teep-protocol/7/both-suites", query.suites ?? BOTH_SUITES, "the suites that it offers")
          .toSatisfy((offered) => offered.includes(suite), `a list with suite ${suite}`);
        if ((await tam.answer(query))?.type === "Update") served.push(suite);
      }
      if (served.length === 0) await tam.control();
      expect("teep-protocol/7/both-suites", served, "the suites whose agent got an Update").toBe([...BOTH_SUITES]);
    },
  }),

  test("suites/selected", "signs its Update as the suite that the agent selects demands", {
    covers: ["teep-protocol/7/selected-suite"],
    async run({ tam, expect }) {
      for (const suite of BOTH_SUITES) {
        tam.suite = suite;
        await tam.update();
        expect("teep-protocol/7/selected-suite", tam.cose && suiteOfSignature(tam.cose), "its signature's suite").toBe(
          suite,
        );
      }
    },
  }),

  test("http/responses", "labels and protects its responses, and ends with 204", {
    covers: ["teep-http/server/media-type", "teep-http/server/headers", "teep-http/server/no-content"],
    async run({ tam, expect }) {
      const { token } = await tam.open();
      await tam.send({ type: "Error", token, code: 10 });
      expect("teep-http/server/media-type", mediaTypeOf(tam.responses[0].http), "Content-Type").toBe(TEEP_TYPE);
      for (const [name, value] of Object.entries(PROTECTIVE_HEADERS)) {
        expect("teep-http/server/headers", tam.responses[0].http?.headers?.[name], name).toBe(value);
      }
      const { next, status } = tam.responses[1];
      if (!next) expect("teep-http/server/no-content", status, "the status that ends the session").toBe(204);
    },
  }),

  test("http/wrong-type", "answers a body of another media type with 415", {
    covers: ["teep-http/server/wrong-type"],
    async run({ tam, wire, expect }) {
      const body = seal(tam.response(await tam.open()), tam.key, tam.edition);
      expect("teep-http/server/wrong-type", (await post(wire, TEEP_TYPE, body, "text/plain")).status, "the status")
        .toBe(415);
      expect(
        "teep-http/server/wrong-type",
        (await post(wire, TEEP_TYPE, body)).status,
        "the status with the right type",
      ).notToBe(415);
    },
  }),
];
