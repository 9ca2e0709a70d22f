import assert from "node:assert/strict";
import { memoryPair } from "../../transports/memory.ts";
import { fromHex, hex, utf8 } from "../common/bytes.ts";
import { SimulatedClock } from "../common/clock.ts";
import { answer } from "../common/endpoint.ts";
import { UNJUDGED } from "../common/placed_rules.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { brokenRules, Vectors } from "../common/test_support.ts";
import { parseTranscript } from "../common/transcript.ts";
import { readMessage } from "./codec.ts";
import { parseKeyFile, unseal } from "./encryption.ts";
import * as weave from "./mod.ts";

const vectors = new Vectors("messaging");
const rows = vectors.index.filter(({ spec }) => spec === "weave-message-layer");

const EXPECTED = {
  "message/encrypted-v1.bin": ["fail", ["exchange/reserved-sent", "prologue/reserved"]],
  "message/encrypted-v2.bin": ["fail", ["exchange/reserved-sent", "prologue/reserved"]],
  "message/udp-v1-no-ack.jsonl": ["fail", ["reliable/acknowledge"]],
  // "Status Report" gives no tags for its structure, so the packed form fails only where TLV is asked for.
  // The device sends nothing else in this recording.
  "message/udp-status-report.jsonl": ["inconclusive", ["status/reliable"]],
  // Its answer to the Unspecified source carries that id as the destination.
  "message/udp-header-rules.jsonl": ["fail", ["exchange/reserved-ignored", "prologue/unspecified"]],
};

function verify({ file, key }, extra) {
  const transcript = file.endsWith(".jsonl") ? parseTranscript(vectors.text(file)) : undefined;
  const keys = key ? [vectors.bytes(key)] : [];
  return weave.weaveMessageVerifier.verify({ bytes: vectors.bytes(file), transcript }, { keys, extra });
}

vectors.test("each Weave message and exchange gets its verdict", () => {
  assert.equal(rows.length, 15);
  for (const row of rows) {
    const result = verify(row);
    assert.deepEqual([result.verdict, brokenRules(result)], EXPECTED[row.file] ?? ["pass", []], row.file);
  }
  const strict = verify({ file: "message/udp-status-report.jsonl" }, { statusFormat: "tlv" });
  assert.deepEqual([strict.verdict, brokenRules(strict)], ["fail", ["status/body", "status/reliable"]]);
  assert.equal(verify({ file: "message/udp-encrypted.jsonl" }).verdict, "inconclusive");
});

vectors.test("OpenWeave's known answers decrypt", () => {
  for (const { file, key, values } of rows.filter(({ file }) => file.endsWith(".bin"))) {
    const message = readMessage(vectors.bytes(file), UNJUDGED);
    assert.equal(
      hex(unseal(message.prologue, message, parseKeyFile(vectors.bytes(key)), message.body)),
      values.plaintext,
    );
  }
});

/** The recordings' test profile, whose message type says what the device is to send. */
function triggered(node, { profile, type }, reply, peer) {
  if (profile !== 0xfff10001) return;
  if (type === 1) reply(weave.statusReport(0, 0x11));
  if (type === 2) reply(weave.statusReport(0, 0x50, fromHex("15450100ab0f18")), true);
  if (type === 4) reply(weave.flowThrottle(3000));
  if (type === 5) reply(weave.deliveryDelayed(5000, 0x18b4300000000099n));
  if (type === 6) node.send(peer, weave.content("Echo Request", utf8("ping")), { reliable: true });
}

/** The node's messages and OpenWeave's, with the node's counters started where OpenWeave's were. */
async function replay(file) {
  const transcript = parseTranscript(vectors.text(file));
  const key = parseKeyFile(vectors.bytes("message/recording-keys.json"));
  const stream = file.includes("tcp");
  const recorded = transcript.filter(({ dir }) => dir === "from-device").map(({ bytes }) => bytes);
  const read = recorded.map((bytes) => readMessage(bytes.subarray(stream ? 2 : 0), UNJUDGED));
  const firstId = (counter) =>
    counter === "exchange"
      ? read.find(({ exchange }) => exchange?.initiator).exchange.id
      : read.find(({ prologue }) => (counter === "plain") === !prologue.encryption).prologue.id;
  const clock = new SimulatedClock();
  const node = new weave.WeaveNode({ clock, random: seededRandom(1), rules: new Rules(weave.requirements) }, {
    id: key.device,
    keys: [key],
    firstId,
    retransmission: { interval: 1800, count: 3 },
    application: (...request) => triggered(node, ...request),
  });
  const [near, far] = memoryPair(stream ? "stream" : "datagram");
  const sent = [];
  const link = file.includes("elided") ? { peer: key.host, elides: true } : {};
  const serving = [node.serve(far, link), answer(near, ({ bytes }) => void sent.push(bytes))];
  await clock.run(async () => {
    const began = clock.now();
    for (const { dir, bytes, more } of transcript) {
      await clock.sleep(began + more.ms - clock.now());
      if (dir === "to-device") await near.write(bytes);
    }
    // The recording of a delayed delivery ends at its first retransmission, and the others when the device is done.
    await clock.sleep(file.includes("delayed") ? 1 : 10_000);
  });
  await Promise.all([near.close(), far.close(), ...serving]);
  return [sent, recorded];
}

const DEPARTING = ["message/udp-v1-no-ack.jsonl", "message/udp-header-rules.jsonl"];

vectors.test("the reference node answers with OpenWeave's very bytes", async () => {
  for (const { file } of rows.filter(({ file }) => file.endsWith(".jsonl") && !DEPARTING.includes(file))) {
    const [sent, recorded] = await replay(file);
    assert.deepEqual(sent.map(hex), recorded.map(hex), file);
  }
});

vectors.test("the reference node departs from OpenWeave where that breaks the text", async () => {
  const exchanges = (messages) => messages.map((bytes) => readMessage(bytes, UNJUDGED).exchange);
  const [[ours], [theirs]] = (await replay(DEPARTING[0])).map(exchanges);
  assert.deepEqual(ours, { ...theirs, ack: 7 });
  // OpenWeave answers forbidden sources (6, 7) and a version 1 tunnel (8), and drops other reserved bits (20).
  const answered = (await replay(DEPARTING[1])).map((messages) => exchanges(messages).map(({ id }) => id));
  assert.deepEqual(answered, [[4, 20, 21, 24], [4, 6, 7, 8, 21, 24]]);
});
