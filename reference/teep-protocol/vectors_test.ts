import assert from "node:assert/strict";
import { fromHex, hex, utf8 } from "../common/bytes.ts";
import { systemClock } from "../common/clock.ts";
import { generateKey, parseKeys } from "../common/crypto/mod.ts";
import { seededRandom } from "../common/random.ts";
import { Vectors } from "../common/test_support.ts";
import { parseTranscript } from "../common/transcript.ts";
import { componentName } from "../suit/envelope.ts";
import { judgeBytes, quiet } from "./judge_bytes.ts";
import { Agent, SuitProcessor, suitVerifier, teepVerifier } from "./mod.ts";
import { isBare, wrap } from "./wrapper.ts";

const vectors = new Vectors("tee");
const BARE = ["4.1.1/signed", "4.3/query-response"];

/** Exactly the musts and shoulds that each file breaks. A file with no row breaks none. */
const EXPECTED = {
  "libteep-query-request.cose": ["4.2/ocsp"],
  "libteep-query-response.cose": ["7/selected-suite"],
  "libteep-update-empty-list.cose": ["4.4/update"],
  "libteep-query-request-old-form.cose": ["4.2/query-request"],
  "libteep-query-response-draft08.cose": ["4.3/query-response"],
  "libteep-query-request-5-element.cose": ["4.2/query-request"],
  // Its manifest is of a SUIT draft before 14, which is a second fault.
  "libteep-update-integer-token.cbor": ["4.4/update", "9/verified-components"],
  "spec-d2-query-request-as-printed.cbor": ["C/message"],
  "spec-d5-update-as-printed.cbor": ["C/message"],
  "spec-d6-success-as-printed.cbor": ["C/message"],
  "spec-d7-error-as-printed.cbor": ["C/message"],
  // The later text's own example and its section 8 contradict 4.2, so the token only warns.
  "wg-query-request.cbor": ["4.2/token-advised", "8/challenge"],
  "tamproto-query-request.cose": ["4.2/ocsp"],
  "draft14-1-unsigned.suit": ["envelope/signed"],
  "teep-device-with-tamproto.jsonl": [...BARE, "4.5/token"],
  "teep-device-lists.jsonl": [...BARE, "4.5/token"],
  // The missing tc-list is no finding: 4.3 forbids an empty one, and the device may have no components.
  "teep-device-attestation.jsonl": [...BARE, "4.3/token", "4.3/evidence"],
  "teep-device-version.jsonl": [...BARE, "4.3/selection", "4.6/versions"],
  "teep-device-bad-payload.jsonl": [...BARE, "4.5/token", "processing/image"],
  "teep-device-error-code.jsonl": ["4.1.1/signed", "4.6/error"],
  "tamproto-signed-replay.jsonl": ["4.2/ocsp", "4.1.1/unique-tokens", "6.1/expire-token"],
};

const keysOf = (file) => parseKeys(vectors.bytes(`keys/${file}.pub.pem`));

vectors.test("TEEP's messages, exchanges and envelopes break exactly the expected rules", () => {
  const rows = vectors.index.filter(({ spec, kind }) =>
    spec === "teep-protocol" && kind !== "public-key" && kind !== "jose"
  );
  assert.equal(rows.filter(({ file }) => !file.startsWith("jose/")).length, 39);
  for (const { file, kind, key, edition, expect, values } of rows.filter(({ file }) => !file.startsWith("jose/"))) {
    const suit = kind === "suit-envelope";
    const artefact = {
      bytes: vectors.bytes(file),
      transcript: kind === "exchange" ? parseTranscript(vectors.text(file)) : undefined,
    };
    const result = (suit ? suitVerifier : teepVerifier).verify(artefact, {
      keys: key ? [vectors.bytes(key)] : [],
      signature: !!key,
      edition: edition === "draft-06" ? edition : undefined,
      side: file.includes("replay") ? "host" : "device",
      extra: { signer: vectors.bytes("keys/suit-example.pub.pem") },
    });
    const broken = new Set(result.findings.map(({ requirement }) => requirement.replace(/^[^/]*\//, "")));
    assert.deepEqual(broken, new Set(EXPECTED[file.split("/")[1]]), `${file}: ${JSON.stringify(result.findings)}`);
    assert.equal(result.verdict, expect === "valid" ? "pass" : "fail", file);
    assert.equal(result.edition, edition === "latest" ? "draft-23" : edition, file);
    if (suit) {
      assert.deepEqual([result.decoded.sequenceNumber, result.decoded.components], [
        values.sequence_number,
        values.components,
      ]);
    } else if (values?.token) assert.equal(result.decoded.options.token, values.token, file);
  }
});

const device = () => ({
  signers: keysOf("suit-example"),
  vendor: fromHex("c0ddd5f15243566087db4f5b0aa26c2f"),
  class: fromHex("db42f7093d8c55baa8c5265fc5820f4e"),
});

vectors.test("the SUIT processor installs others' envelopes, unlinks, and then refuses the old one", () => {
  for (const name of ["tamproto-integrated", "libcsuit-integrated", "wg-integrated"]) {
    const processor = new SuitProcessor(device());
    const apply = (file) => processor.apply([vectors.bytes(`suit/${file}.suit`)]);
    assert.equal(apply(name), undefined);
    assert.deepEqual(processor.installed.map(({ image }) => image), [utf8("Hello, Secure World!")]);
    assert.equal(apply("libcsuit-unlink"), undefined);
    assert.deepEqual(processor.installed, []);
    assert.equal(apply(name).requirement, "suit/processing/sequence");
  }
});

vectors.test("the reference agent answers the recorded TAMs as the recorded agent should have", () => {
  const random = seededRandom("replay");
  const [key, tamKey] = [0, 1].map(() => generateKey("P-256", random));
  const replay = (name) => {
    const agent = new Agent({ clock: systemClock, random, rules: quiet("draft-06") }, {
      edition: "draft-06",
      key,
      tamKeys: [tamKey, ...keysOf("tamproto-tam")],
      suit: device(),
    });
    const replies = parseTranscript(vectors.text(`exchanges/${name}.jsonl`))
      .filter(({ dir, bytes }) => dir === "to-device" && bytes.length > 0)
      .map(({ bytes }) => agent.process(isBare(bytes) ? wrap(bytes, tamKey, "draft-06") : bytes))
      .map((bytes) => judgeBytes(bytes, "draft-06", quiet()).message);
    const { type, code, token } = replies.at(-1);
    return [type, code, hex(token), agent.processor.installed.map(({ id }) => componentName(id)).length];
  };
  assert.deepEqual(replay("tamproto-signed-replay"), ["Success", undefined, "aba1a2a3a4a5a6a7", 1]);
  assert.deepEqual(replay("teep-device-with-tamproto"), ["Success", undefined, "aba1a2a3a4a5a6a7", 1]);
  assert.deepEqual(replay("teep-device-bad-payload"), ["Error", 17, "2222222222222222", 0]);
  assert.deepEqual(replay("teep-device-version"), ["Error", 4, "1111111111111111", 0]);
});
