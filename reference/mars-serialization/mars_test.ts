import assert from "node:assert/strict";
import * as fc from "fast-check";
import { fromHex, hex, utf8 } from "../common/bytes.ts";
import { Rules } from "../common/rules.ts";
import { quick, Vectors } from "../common/test_support.ts";
import { parseTranscript } from "../common/transcript.ts";
import { Witness } from "./conversation.ts";
import { I2C, readCommand } from "./messages.ts";
import { encodeCommand, Mars, marsVerifier, PROFILES, requirements, verifyQuote } from "./mod.ts";

const vectors = new Vectors("tcg");
const SEED = utf8("Here are thirty two secret bytes");
const rows = vectors.index.filter(({ file }) => file.startsWith("mars/"));
const transcriptOf = (file) => parseTranscript(vectors.text(file));

/** The device's verdict, and the one rule that must be reported. */
const EXPECTED = {
  "short-digest": ["fail", "mars-serialization/3.2/check-length"],
  "long-context": ["fail", "mars-serialization/3.2/check-length"],
  "index-truncated": ["fail", "mars-serialization/3.2/check-range"],
  "regselect-truncated": ["fail", "mars-serialization/3.2/check-range"],
  "command-truncated": ["fail", "mars-serialization/3.2/check-code"],
  "map-as-command": ["fail", "mars-serialization/3.2/check-array"],
  "non-shortest": ["pass", "mars-serialization/3/refuse-loose"],
  "indefinite-array": ["pass", "mars-serialization/3/refuse-loose"],
  "trailing-byte": ["pass", "mars-serialization/3/refuse-loose"],
  "update-without-start": ["fail", "mars-library/Sequence/open"],
  "interleaved-sequence": ["fail", "mars-library/Sequence/interrupted"],
};

function deviceOf(file) {
  const profile = { she: "aes", sha2: "sha2", sha3: "sha3" }[/mars\/(\w+)/.exec(file)[1]];
  return { profile, seed: profile === "aes" ? utf8("A 16-byte secret") : SEED };
}

vectors.test("each MARS recording gets its verdict", async () => {
  assert.equal(rows.length, 16);
  for (const { file, expect } of rows) {
    const { profile, seed } = deviceOf(file);
    const [verdict, ...ids] = expect === "valid" ? ["pass"] : EXPECTED[/fault-(.*)\./.exec(file)[1]];
    for (const extra of [{}, { marsProfile: profile, primarySeed: seed }]) {
      const result = await marsVerifier.verify({ bytes: new Uint8Array(), transcript: transcriptOf(file) }, { extra });
      assert.deepEqual([result.verdict, result.findings.map(({ requirement }) => requirement)], [verdict, ids], file);
    }
  }
});

vectors.test("the reference MARS repeats the emulator's valid exchanges, and none of its faults", () => {
  for (const { file, expect } of rows) {
    const { profile, seed } = deviceOf(file);
    const mars = new Mars({ profile: PROFILES[profile], seed });
    const entries = transcriptOf(file);
    const ours = entries.filter(({ dir }) => dir === "to-device").map(({ bytes }) => hex(mars.execute(bytes)));
    const theirs = entries.filter(({ dir }) => dir === "from-device").map(({ bytes }) => hex(bytes));
    (expect === "valid" ? assert.deepEqual : assert.notDeepEqual)(ours, theirs, file);
  }
});

vectors.test("the quote of Appendix B verifies, and only as it stands", () => {
  const messages = transcriptOf("mars/sha2-appendix-b.jsonl").map(({ bytes }) => bytes);
  const registers = new Map([[0, messages[13].subarray(4)]]);
  const { nonce, context } = readCommand(messages[20], {}).parameters;
  const derivations = [{ registers, context: utf8("child") }];
  const quote = { registers, nonce, context, signature: messages[21].subarray(4), derivations };
  assert.ok(verifyQuote(PROFILES.sha2, SEED, quote));
  for (const change of [{ derivations: [] }, { nonce: SEED }, { registers: new Map([[1, registers.get(0)]]) }]) {
    assert.ok(!verifyQuote(PROFILES.sha2, SEED, { ...quote, ...change }));
  }
});

Deno.test("MARS: a command is read as it was written", async () => {
  const bytes = (minLength, maxLength) => fc.uint8Array({ minLength, maxLength });
  await fc.assert(
    fc.property(fc.nat(2 ** 31 - 1), bytes(16, 64), bytes(0, 300), (selection, nonce, context) => {
      const read = readCommand(encodeCommand("Quote", selection, nonce, context), {});
      assert.deepEqual(read, { name: "Quote", parameters: { selection, nonce, context }, defects: [] });
    }),
    quick,
  );
});

Deno.test("MARS: any bytes get a response that the judge accepts, and a verdict", async () => {
  const rules = new Rules(requirements);
  const mars = new Mars({ profile: PROFILES.sha2, seed: SEED });
  const witness = new Witness(rules, PROFILES.sha2.capabilities);
  const likely = fc.tuple(fc.nat(5), fc.nat(13), fc.array(fc.constantFrom(0, 1, 4, 0x40, 0x41, 0xf5, 0xf6)))
    .map(([count, code, rest]) => Uint8Array.of(0x80 + count, code, ...rest.slice(0, Math.max(0, count - 1))));
  await fc.assert(
    fc.asyncProperty(fc.oneof(fc.uint8Array(), likely), async (bytes) => {
      witness.exchange(bytes, mars.execute(bytes));
      assert.deepEqual(rules.findings, []);
      assert.match((await marsVerifier.verify({ bytes }, {})).verdict, /pass|fail/);
      await marsVerifier.inspect({ bytes }, {});
    }),
    quick,
  );
});

Deno.test("MARS: the first bytes of an I2C read give the response's length", () => {
  const lengths = ["ffffffffffffffff", "8106ffffffffffff", "8200582000000000"].map((head) =>
    I2C.reply.length(fromHex(head))
  );
  assert.deepEqual(lengths, [undefined, 2, 36]);
});

Deno.test("MARS: a device that refuses everything does not pass", async () => {
  const verdicts = [];
  for (const text of ["8200f5 8102 820600 8102", "8200f5 8100 820600 8102"]) {
    verdicts.push((await marsVerifier.verify({ bytes: fromHex(text) }, {})).verdict);
  }
  assert.deepEqual(verdicts, ["inconclusive", "pass"]);
});
