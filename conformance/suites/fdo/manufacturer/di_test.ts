/** Stations that the text allows, and that Assay cannot judge. Neither may be failed. */
import assert from "node:assert/strict";
import { itemOf } from "../../../../reference/common/cbor/mod.ts";
import { generateKey } from "../../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import { issueCsr } from "../../../../reference/common/x509/mod.ts";
import { MESSAGES } from "../../../../reference/fdo/messages.ts";
import { rewritten } from "../../../engine/mod.ts";
import { runSuite } from "../../../engine/run.ts";
import { failsWhen } from "../common/faults.ts";
import { suite } from "./suite.ts";

async function resultOf(name, simulate) {
  const tests = suite.tests.filter((test) => test.name === name);
  const run = await runSuite({ ...suite, tests, simulate }, { target: "sim:" });
  assert.equal(run.tests.length, 1, "no rule is broken in passing");
  return run.tests[0];
}

/** A station that takes `info` for every device's DeviceMfgInfo. */
const assuming = (info) => (options) => {
  const station = suite.simulate(options);
  const bytes = MESSAGES[10].schema.encode({ info: itemOf(info) });
  const incoming = ({ http }) => http.path.endsWith("/10") ? { bytes, http } : undefined;
  return { ...station, serve: (link, visit) => station.serve(rewritten(link, { incoming }), visit) };
};

Deno.test("a station that refuses Assay's DeviceMfgInfo is inconclusive, and one that stops later fails", async () => {
  const refusing = (type) => (options) =>
    suite.simulate({ ...options, tamper: failsWhen("fdo/5.2/initialises", type, "", () => true).tamper });
  const { verdict, cause, findings } = await resultOf("di/initialises", refusing(11));
  assert.deepEqual([verdict, cause, findings], ["inconclusive", "precondition", []]);
  assert.equal((await resultOf("di/initialises", refusing(13))).verdict, "fail");
});

Deno.test("a station that certifies another key than the device's, or none, is inconclusive", async () => {
  const csr = issueCsr(generateKey("P-256", seededRandom("another")), { subject: "Another device" });
  for (const info of [[10, 1, "1", "a model", csr], null]) {
    const { verdict, message, findings } = await resultOf("di/voucher", assuming(info));
    assert.deepEqual([verdict, findings], ["inconclusive", []]);
    assert.match(message, /does not certify the device's key/);
  }
});
