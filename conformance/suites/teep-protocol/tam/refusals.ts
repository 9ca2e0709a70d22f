/** 4.1.2 and 6.1: the responses that a TAM must not act on. Each shows in the Update that does not come. */
import { flip } from "../../../../reference/common/bytes.ts";
import { mapOf } from "../../../../reference/common/cbor/mod.ts";
import { NOTHING } from "../../../../reference/tee/http.ts";
import { makeEvidence } from "../../../../reference/teep-protocol/agent.ts";
import { manifestError } from "../../../../reference/teep-protocol/editions.ts";
import type { Message } from "../../../../reference/teep-protocol/messages.ts";
import { seal } from "../../../../reference/teep-protocol/wrapper.ts";
import type { Known } from "../../../engine/mod.ts";
import { SPOILS, withTrailingByte } from "../wrong.ts";
import type { Driver } from "./driver.ts";
import { type TamShape, test } from "./shape.ts";

const hasToken = ({ facts }: Known<TamShape>): true | string => facts.token || "Its QueryRequest has no token.";

/** Whether the TAM acts on a changed response, in a session of its own. */
async function acceptsWith(
  tam: Driver,
  change: (response: Message, query: Message) => Partial<Message>,
): Promise<boolean> {
  const query = await tam.open();
  const response = tam.response(query);
  return await tam.accepts(seal({ ...response, ...change(response, query) }, tam.key, tam.edition));
}

export const tests = [
  ...SPOILS.map(({ name, what, rule, spoil }) =>
    test(`validation/${name}`, `rejects a response that ${what}`, {
      covers: [rule],
      async run({ tam, expect }) {
        await tam.control();
        for (const how of Object.keys(spoil({ type: "Success" }, tam.key, tam.edition))) {
          const bytes = spoil(tam.response(await tam.open()), tam.key, tam.edition)[how];
          expect(rule, await tam.accepts(bytes), `whether a response with ${how} brings an Update`).toBe(false);
        }
      },
    })
  ),

  test("validation/fields", "rejects a response whose fields break their definition", {
    covers: ["teep-protocol/4.1.2/reject-fields"],
    async run({ tam, expect }) {
      await tam.control();
      const accepted = {
        "have-binary and no sequence number": await acceptsWith(tam, ({ requested = [] }) => (
          { requested: [...requested, { id: [Uint8Array.of(1)], haveBinary: true }] }
        )),
        "a version of 33 bits": await acceptsWith(tam, () => ({ version: 2 ** 32 })),
        "a byte after its payload": await tam.accepts(
          withTrailingByte(tam.response(await tam.open()), tam.key, tam.edition),
        ),
      };
      for (const [how, seen] of Object.entries(accepted)) {
        expect("teep-protocol/4.1.2/reject-fields", seen, `whether a response with ${how} brings an Update`).toBe(
          false,
        );
      }
    },
  }),

  test("tokens/replay", "ignores a response that it has had already", {
    covers: ["teep-protocol/6.1/expire-token"],
    applies: hasToken,
    async run({ tam, expect }) {
      await tam.control();
      const response = tam.response(await tam.open());
      await tam.send(response);
      for (const again of [response, { ...response, version: 0 }]) {
        expect("teep-protocol/6.1/expire-token", (await tam.send(again))?.type, "the answer to a spent token").notToBe(
          "Update",
        );
      }
    },
  }),

  test("tokens/forgery", "keeps a token through a response with a bad signature", {
    covers: ["teep-protocol/6.1/keep-token"],
    applies: hasToken,
    async run({ tam, expect }) {
      await tam.control();
      const bytes = seal(tam.response(await tam.open()), tam.key, tam.edition);
      if (await tam.accepts(flip(bytes))) return;
      expect("teep-protocol/6.1/keep-token", await tam.accepts(bytes), "whether the true response brings an Update")
        .toBe(true);
    },
  }),

  test("tokens/unknown", "does not act on a token that it never sent", {
    covers: ["teep-protocol/6.1/match-token"],
    applies: hasToken,
    async run({ tam, expect }) {
      await tam.control();
      expect(
        "teep-protocol/6.1/match-token",
        await acceptsWith(tam, ({ token }) => ({ token: flip(token!, 0) })),
        "whether an Update comes",
      )
        .toBe(false);
    },
  }),

  test("evidence/appraisal", "does not act on forged, stale or missing evidence", {
    covers: ["teep-protocol/6.1/appraise"],
    applies: ({ facts }) => facts.attests || "It asks for no evidence.",
    async run({ tam, expect, entropy }) {
      await tam.control();
      const accepted = {
        forged: await acceptsWith(tam, ({ evidence }) => ({ evidence: flip(evidence!) })),
        stale: await acceptsWith(tam, () => ({ evidence: makeEvidence(tam.key, 0, entropy.bytes(16)) })),
        missing: await acceptsWith(tam, () => ({ evidence: undefined })),
      };
      for (const [how, seen] of Object.entries(accepted)) {
        expect("teep-protocol/6.1/appraise", seen, `whether ${how} evidence brings an Update`).toBe(false);
      }
    },
  }),

  test("outcome/report-nonce", "drops a Success whose report has another nonce", {
    covers: ["teep-protocol/6.1/report-nonce"],
    async run({ tam, expect, notApplicable }) {
      const afterSuccess = async (nonceOf: (token: Uint8Array) => Uint8Array): Promise<Message | undefined> => {
        const { token = notApplicable("Its Update has no token.") } = await tam.update();
        return await tam.send({ type: "Success", token, reports: [mapOf([2, nonceOf(token)], [3, []], [4, true])] });
      };
      if (!await afterSuccess((token) => token)) {
        notApplicable("It says nothing after any Success, so a drop does not show.");
      }
      const next = await afterSuccess(flip);
      // A TAM may begin afresh after any message that it drops, such as a forged one.
      if (next?.type === "QueryRequest") {
        const { token } = await tam.update();
        const afterForgery = await tam.post(flip(seal({ type: "Success", token }, tam.key, tam.edition)));
        if (afterForgery) notApplicable("It goes on even after a forged Success, so a drop does not show.");
      }
      expect("teep-protocol/6.1/report-nonce", next?.type, "its next message").toBe(undefined);
    },
  }),

  test("outcome/survives", "goes on serving after a Success and after an Error", {
    covers: ["teep-protocol/6.1/outcome"],
    async run({ tam, expect }) {
      for (const type of ["Error", "Success"] as const) {
        await tam.send({ type, token: (await tam.update()).token, code: manifestError(tam.edition) });
        expect("teep-protocol/6.1/outcome", tam.responses.at(-1)!.status, `the status after ${type}`).toBeBetween(
          200,
          299,
        );
        expect("teep-protocol/6.1/outcome", (await tam.post(NOTHING))?.type, `the opening after ${type}`).toBe(
          "QueryRequest",
        );
      }
    },
  }),
];
