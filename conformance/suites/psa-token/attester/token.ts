/** The envelope, its protection, and the challenge. */
import { hex, indexOf } from "../../../../reference/common/bytes.ts";
import { beginsToken, tokenIn } from "../../../../reference/common/input/console.ts";
import { HASH_SIZES } from "../../../../reference/psa-token/claims.ts";
import { readToken } from "../../../../reference/psa-token/token.ts";
import { judgeNonce, judgeSignature } from "../../../../reference/psa-token/judge.ts";
import { test } from "./shape.ts";

/** An ECDSA number begins with a zero byte once in 128 signatures, and on P-521 in three of four. */
const SIGNATURES = 8;

export const tests = [
  test("token/encoding", "sends one valid CBOR item, with definite lengths", {
    covers: ["psa-token/5.1.1/valid-cbor", "psa-token/5.1.1/definite"],
    run: async ({ attester }) => void await attester.token(),
  }),

  test("token/envelope", "wraps its claims in a tagged COSE_Sign1 or COSE_Mac0, and in nothing more", {
    covers: [
      "psa-token/5.1.1/envelope",
      "psa-token/5.1.1/tagged",
      "psa-token/5.1.1/no-cwt-tag",
      "psa-token/5.1.1/no-bundle",
      "psa-token/4/claims-set",
    ],
    async run({ attester, expect }) {
      const { reading } = await attester.token();
      if (reading.item?.type === "map") expect("psa-token/5.1.1/envelope", "bare claims", "the token").toBe("COSE");
    },
  }),

  test("token/algorithm", "uses an algorithm of its profile", {
    covers: ["psa-token/5.2/algorithm", "psa-token/5.1.1/common-algorithm", "psa-token/10/avoid-mac"],
    run: async ({ attester }) => void await attester.token(),
  }),

  test("token/signature", "protects each token with the key of its instance id", {
    covers: ["cose/4.4/signature", "cose/6.3/mac", "cose/7.1/key-fits"],
    async run({ attester, entropy, rules, inconclusive }) {
      const trust = attester.trust();
      for (let count = 0; count < SIGNATURES; count++) {
        const challenge = entropy.bytes(HASH_SIZES[count % HASH_SIZES.length]);
        const outcome = judgeSignature(await attester.token(challenge), trust, rules);
        if (outcome !== true) inconclusive(outcome || "The token's protection is faulty.");
        rules.broken("cose/7.1/key-fits", false);
      }
    },
  }),

  test("challenge/echo", "returns challenges of 32, 48 and 64 bytes exactly", {
    covers: ["psa-token/5.1.2/expected-nonce", "psa-token/4.1.1/nonce"],
    async run({ attester, entropy, expect, rules }) {
      for (const size of HASH_SIZES) {
        const challenge = entropy.bytes(size);
        const bytes = await attester.ask(challenge);
        expect("psa-token/5.1.2/expected-nonce", bytes ? "a token" : "none", `for ${size} bytes`).toBe("a token");
        const token = bytes && readToken(bytes, rules);
        if (token?.claims.nonce) judgeNonce(token, challenge, rules);
      }
    },
  }),

  test("challenge/wrong-size", "gives no token for a challenge of 0, 16, 31, 33 or 65 bytes", {
    covers: ["psa-token/4.1.1/challenge-size"],
    async run({ attester, entropy, expect, inconclusive }) {
      for (const size of [0, 16, 31, 33, 65]) {
        const what = `the answer to ${size} bytes`;
        const answer = await attester.ask(entropy.bytes(size), "refusal");
        expect("psa-token/4.1.1/challenge-size", answer ? "a token" : "no token", what).toBe("no token");
        // The next token must be for the next challenge, which shows both that the device works and that none came late.
        const challenge = entropy.bytes(32);
        const token = await attester.ask(challenge);
        if (!token || indexOf(token, challenge) < 0) {
          inconclusive(`After ${size} bytes, ${hex(challenge)} is not answered.`);
        }
      }
    },
  }),

  test("challenge/untrusted", "gives no token to a challenger that it does not trust", {
    covers: ["psa-token/10/trusted-challenger"],
    applies: ({ settings }) => settings.strangers || "The profile says that no untrusted party can ask for a token.",
    hooks: ["stranger"],
    async run({ attester, hook, entropy, expect }) {
      await attester.token();
      const answer = tokenIn(await hook("stranger", { challenge: hex(entropy.bytes(32)) }));
      expect("psa-token/10/trusted-challenger", beginsToken(answer) ? "a token" : "no token", "what a stranger gets")
        .toBe("no token");
    },
  }),
];
