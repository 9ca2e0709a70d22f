import assert from "node:assert/strict";
import * as fc from "fast-check";
import { concat, flip, fromHex, hex } from "../common/bytes.ts";
import { SimulatedClock } from "../common/clock.ts";
import { UNJUDGED } from "../common/placed_rules.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { brokenRules, quick, Vectors } from "../common/test_support.ts";
import { parseTranscript } from "../common/transcript.ts";
import { Bearer } from "./bearer.ts";
import { readCommands, writeCommands } from "./messages.ts";
import { requirements, sspVerifier as verifier } from "./mod.ts";
import { readPacket } from "./secured_packet.ts";
import { Sessions } from "./sessions.ts";

const vectors = new Vectors("messaging");

vectors.test("each S@T file gets its verdict, and each GSM 03.48 packet opens", () => {
  const rows = vectors.index.filter(({ spec }) => spec === "sat-session-protocol");
  assert.equal(rows.length, 10);
  for (const { file, key, values, expect } of rows) {
    const [bytes, transcript] = [
      vectors.bytes(file),
      file.endsWith("l") ? parseTranscript(vectors.text(file)) : undefined,
    ];
    const result = verifier.verify(
      { bytes, transcript },
      key ? { keys: [vectors.bytes(key)], extra: { packetOnly: true } } : {},
    );
    const expected = expect === "valid" ? ["pass", []] : ["fail", ["18.2/packet", "18.5/full-parts"]];
    assert.deepEqual([result.verdict, brokenRules(result)], expected, file);
    if (!key) continue;
    const { kic_key, kid_key } = JSON.parse(vectors.text(key));
    const { data, counter } = readPacket(bytes, UNJUDGED, { kic: fromHex(kic_key), kid: fromHex(kid_key) });
    assert.deepEqual([hex(data), counter], [values.data, parseInt(values.counter, 16)], file);
  }
});

vectors.test("the example's request is written as printed, and the gateway gives the example's response", () => {
  const [request, response] = ["request", "response"].map((name) =>
    readCommands(vectors.bytes(`sat/${name}.bin`), UNJUDGED)
  );
  assert.equal(hex(new Bearer(true).frames(request)[0]), hex(vectors.bytes("sat/request-sms-user-data.bin")));
  const env = { clock: new SimulatedClock(), random: seededRandom(1), rules: new Rules(requirements) };
  const replies = new Sessions(env, { side: "gateway", deliver: () => response[1].value }).receive(request);
  assert.deepEqual(replies, response.map((command) => ({ ...command, session: 1 })));
});

Deno.test("S@T: a silent side, refusals alone, and a key that nothing uses are inconclusive", () => {
  const verdict = (messages, options = {}) => {
    const transcript = messages.map((text, i) => ({ dir: i ? "from-device" : "to-device", bytes: fromHex(text) }));
    return verifier.verify({ bytes: new Uint8Array(0), transcript }, options).verdict;
  };
  const connect = "01 01 08 000000 000000";
  assert.equal(verdict([connect, "10 08 10 00"]), "pass");
  assert.equal(verdict([connect]), "inconclusive");
  assert.equal(verdict([connect], { side: "host" }), "pass");
  assert.equal(verdict([connect, "10 08 00 84"]), "inconclusive");
  assert.equal(verdict([connect, "10 08 10 00"], { keys: [new Uint8Array(8)] }), "inconclusive");
});

Deno.test("S@T: many responses to a CONNECT_REQ with many followers get their verdict", () => {
  const connect = { dir: "to-device", bytes: fromHex(`01 00 08 000000 000000 ${"08000101aa".repeat(12_000)}`) };
  const responses = Array(4).fill({ dir: "from-device", bytes: fromHex("10081000".repeat(15_000)) });
  assert.equal(verifier.verify({ bytes: new Uint8Array(0), transcript: [connect, ...responses] }, {}).verdict, "pass");
});

const byte = fc.nat(255);
const value = fc.uint8Array({ maxLength: 400, size: "max" });
const anyMessage = fc.array(
  fc.oneof(
    fc.record({
      type: fc.constant("CONNECT_REQ"),
      protocol: byte,
      connection: byte,
      server: fc.nat(0xffffff),
      application: byte,
    }),
    fc.record({ type: fc.constant("CONNECT_RSP"), connection: byte, session: byte, status: byte }),
    fc.record({
      type: fc.constantFrom("DATA_REQ", "DATA_RSP", "GET_REQ", "POST_REQ", "REPLY_RSP"),
      session: byte,
      transaction: byte,
      value,
    }),
    fc.record({ type: fc.constant("EXPRESS_DATA_REQ"), session: byte, value }),
    fc.record({ type: fc.constant("DISCONNECT_REQ"), session: byte, status: byte }),
    fc.record({ type: fc.constantFrom("PAUSE_REQ", "RESUME_REQ"), session: byte }),
  ).map((command) => ({ ...command })),
  { minLength: 1, maxLength: 5 },
);

Deno.test("S@T: any message survives each security level and a chain that comes backward", async () => {
  await fc.assert(
    fc.property(anyMessage, fc.constantFrom(0, 0x12, 0x16), fc.constantFrom(8, 16, 24), (commands, spi, length) => {
      const keys = { kic: seededRandom(1).bytes(length), kid: seededRandom(2).bytes(length) };
      const [bearer, rules] = [new Bearer(true, keys), new Rules(requirements)];
      const arrival = bearer.frames(commands, { spi, ...keys }).reverse().map((frame) => bearer.read(frame, rules)).at(
        -1,
      );
      assert.deepEqual([arrival.commands, arrival.packet.checksum], [commands, spi ? "good" : "none"]);
      assert.deepEqual(brokenRules(rules).filter((id) => id.startsWith("18")), []);
    }),
    quick,
  );
});

Deno.test("S@T: damaged input never throws, and a command that is cut short fails", async () => {
  await fc.assert(
    fc.property(anyMessage, fc.nat(40), byte, fc.uint8Array(), (commands, at, mask, noise) => {
      assert.notEqual(verifier.verify({ bytes: writeCommands(commands).subarray(0, -1) }, {}).verdict, "pass");
      for (const bytes of [noise, concat([0], noise), flip(new Bearer(true).frames(commands)[0], at, mask)]) {
        JSON.stringify([verifier.verify({ bytes }, {}), verifier.inspect({ bytes }, {})]);
      }
    }),
    quick,
  );
});
