import assert from "node:assert/strict";
import { memoryPair } from "../../transports/memory.ts";
import { hex } from "../common/bytes.ts";
import { SimulatedClock } from "../common/clock.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { brokenRules, Vectors } from "../common/test_support.ts";
import { parseTranscript } from "../common/transcript.ts";
import { ccnxVerifier, Forwarder, parseName, requirements } from "./mod.ts";

const vectors = new Vectors("messaging");
const rows = vectors.index.filter(({ spec }) => spec === "ccnx-messages");

const [FLAGS, BARE_KEY_ID, KEY_PAYLOAD] = ["3.2.1/flags", "3.6.4.1.4.1/format", "3.6.2.2.1/key"];

/** The rules that each invalid file breaks under draft-03. */
const BROKEN = {
  "interest-bad-crc32c": ["3.6.4.2/verifies"],
  "interest-bare-hash-restriction": ["3.3.3/format"],
  "interest-bare-keyid-restriction": ["3.3.3/format"],
  "object-apple-placeholder-signature": [BARE_KEY_ID],
  "object-lions-placeholder-signature": [BARE_KEY_ID],
  "bad-runt": ["3.2/fixed-header"],
  "bad-bad-version": ["3.2/version"],
  "bad-bad-packet-type": ["4.1/packet-type"],
  "bad-packet-length-less-beyond-end": [FLAGS, "3.2/packet-length"],
  "bad-header-length-less-fixed-header-length": [FLAGS, "3.2/header-length"],
  "bad-header-length-too-short": [FLAGS, "3/nesting"],
  "bad-header-length-whole-packet": ["3.1/order", FLAGS],
  "bad-header-length-beyond-end": [FLAGS, "3.2/header-length"],
  "bad-packet-length-less-header-length": [FLAGS, "3.2/header-length", "3.2/packet-length"],
  "bad-interest-message-length-too-short": [FLAGS, "3/nesting"],
  "object-rsa-type6": [KEY_PAYLOAD, BARE_KEY_ID],
  "libccnx-content-namea-keyid1-rsasha256": [KEY_PAYLOAD, BARE_KEY_ID, "3.6.4.2/verifies"],
  "libccnx-interest-all-fields": [FLAGS],
  "libccnx-content-nameless-nosig": [KEY_PAYLOAD, "3.6/named-object"],
  // Its hop-by-hop type 3 is the same old fragment header as in the next file.
  "libccnx-interest-validation-alg-overrun": ["3.3.3/format", "3/nesting"],
  "libccnx-interest-namea": ["3.3.3/format"],
  "ccnpy-nameless": ["3.6/named-object"],
  "ccnpy-rsa-type4-keyid-only": ["3.6.4.2/length"],
};

function verify({ file, key }, options) {
  const transcript = file.endsWith(".jsonl") ? parseTranscript(vectors.text(file)) : undefined;
  return ccnxVerifier.verify({ bytes: vectors.bytes(file), transcript }, {
    keys: key && [vectors.bytes(key)],
    ...options,
  });
}

vectors.test("each CCNx file gets its verdict, for its stated reason, with its stated values", () => {
  assert.equal(rows.length, 38);
  for (const row of rows) {
    const { file, expect, values = {} } = row;
    const result = verify(row, { edition: "draft-03" });
    const expected = [expect === "valid" ? "pass" : "fail", BROKEN[file.slice(5, -4)] ?? []];
    assert.deepEqual([result.verdict, brokenRules(result)], expected, file);
    if (values.name) assert.equal(result.decoded.name, values.name, file);
    if (values.content_object_hash) assert.equal(result.decoded.objectHash, values.content_object_hash, file);
    if (values.signature_verifies || values.crc32c) assert.equal(result.aspects.validation, "good", file);
  }
});

vectors.test("a nameless object is taken for RFC 8609, and an unspent HopLimit fails between remote faces", () => {
  const { edition, verdict } = verify({ file: "ccnx/ccnpy-nameless.bin" });
  assert.deepEqual([edition, verdict], ["rfc8609", "pass"]);
  const remote = verify({ file: "ccnx/forwarder-tcp.jsonl" }, { extra: { remoteFaces: true } });
  assert.deepEqual(brokenRules(remote), ["3.2.1.1/decrement"]);
});

vectors.test("the reference forwarder passes on what the recorded one did", async () => {
  const forwarder = new Forwarder({
    clock: new SimulatedClock(),
    random: seededRandom(1),
    rules: new Rules(requirements),
  });
  const [consumer, producer] = [memoryPair("stream"), memoryPair("stream")];
  forwarder.serve(consumer[1], { local: true });
  forwarder.serve(producer[1], { local: true, routes: [parseName("ccnx:/ccnx/tutorial")] });
  for (const { dir, bytes, more } of parseTranscript(vectors.text("ccnx/forwarder-tcp.jsonl"))) {
    const [face] = more.note.endsWith("consumer") ? consumer : producer;
    if (dir === "to-device") await face.write(bytes);
    else assert.equal(hex((await face.read()).bytes), hex(bytes));
  }
});
