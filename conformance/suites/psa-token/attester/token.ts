/** The envelope, its protection, and the challenge. */
import { fromAnyBase64, hex, indexOf } from "../../../../reference/common/bytes.ts";
import { algOf } from "../../../../reference/common/cose/mod.ts";
import { beginsToken, linesOf } from "../../../../reference/common/input/console.ts";
import { HASH_SIZES } from "../../../../reference/psa-token/claims.ts";
import { exchangesIn } from "../../../../reference/psa-token/conversation.ts";
import { readToken, type Token } from "../../../../reference/psa-token/token.ts";
import { judgeNonce, judgeSignature } from "../../../../reference/psa-token/judge.ts";
import { MAX_SIGNING_TIME, test } from "./shape.ts";

const ECDSA: readonly unknown[] = [-7, -35, -36];
const MIN_SIGNATURES = 8;
/** On P-256 and P-384 one signature in 128 has a number that begins with a zero byte, so this many all but surely do. */
const MAX_SIGNATURES = 1024;

/** Whether the token is signed by ECDSA, and neither number would be shorter if leading zeros were dropped. */
function lacksLeadingZero({ message }: Token): boolean {
  const seal = message?.seal?.value;
  return !!seal && ECDSA.includes(algOf(message)) && seal[0] !== 0 && seal[seal.length >> 1] !== 0;
}

/** As bytes, as a dump in hex, or in base 64. */
function holdsToken(output: Uint8Array): boolean {
  const words = linesOf(output).flatMap((line) => line.match(/[\w+/-]{24,}/g) ?? []);
  return exchangesIn([{ dir: "from-device", bytes: output }]).length > 0 ||
    words.some((word) => beginsToken(fromAnyBase64(word.slice(0, 24))!));
}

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
    limit: 2 * MAX_SIGNING_TIME,
    async run({ attester, clock, entropy, settings, rules, note, inconclusive }) {
      const trust = attester.trust();
      const end = clock.now() + settings.signingTime;
      for (let count = 0, untried = true; count < MIN_SIGNATURES || untried; count++) {
        if (count >= MIN_SIGNATURES && (count === MAX_SIGNATURES || clock.now() >= end)) {
          return note(
            `None of ${count} signatures had a leading zero, so dropping one would not show; see signingTime.`,
          );
        }
        const token = await attester.token(entropy.bytes(HASH_SIZES[count % HASH_SIZES.length]));
        untried &&= lacksLeadingZero(token);
        const outcome = judgeSignature(token, trust, rules);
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
    async run({ attester, hook, entropy, expect, inconclusive }) {
      await attester.token();
      const answer = await hook("stranger", { challenge: hex(entropy.bytes(32)) });
      if (linesOf(answer).join("").trim() === "") {
        inconclusive('The hook "stranger" printed nothing. It must print the answer, or say that none came.');
      }
      expect("psa-token/10/trusted-challenger", holdsToken(answer) ? "a token" : "no token", "what a stranger gets")
        .toBe("no token");
    },
  }),
];
