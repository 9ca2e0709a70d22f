/** Whole commands, from start to exit, on Linux. */
import { join } from "node:path";
import { utf8 } from "../../reference/common/bytes.ts";
import { generateKey, keyToPem, publicKey } from "../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../reference/common/random.ts";
import { makeToken, sampleDevice } from "../../reference/psa-token/attester.ts";
import { envelop, writeEnvelope } from "../../reports/envelope.ts";
import { keySigner, signEnvelope } from "../../reports/sign.ts";
import { inTurns, milliseconds, runQuietly } from "../bench_support.ts";
import { ASSAY, tempFolder } from "../test_support.ts";
import { openReport } from "./report.ts";

using folder = tempFolder();
const random = seededRandom("bench");
const device = sampleDevice(random);
const token = (): Uint8Array => makeToken(device, { nonce: random.bytes(32) });
const key = ["--key", folder.file("key.pem", keyToPem(publicKey(device.key as ReturnType<typeof generateKey>)))];
const assay = (...args: string[]): Promise<number> => runQuietly([...ASSAY, ...args], true);

const [emptyFile, tokenFile] = [folder.file("empty.ts", ""), folder.file("token.cbor", token())];
const [empty, one] = await inTurns(
  41,
  () => runQuietly([ASSAY[0], "run", emptyFile]),
  () => runQuietly([...ASSAY, "verify", tokenFile, ...key]),
);
console.log(
  `verify of one token: ${one.toFixed(0)} ms, ${(one / empty).toFixed(1)} times an empty program's ${
    empty.toFixed(0)
  } ms`,
);

// The first tenth has a folder of its own, to show whether memory grows with the count.
const tokens = folder.file("tokens");
Deno.mkdirSync(join(tokens, "tenth"), { recursive: true });
for (let n = 0; n < 100_000; n++) Deno.writeFileSync(join(tokens, n < 10_000 ? "tenth" : "", `${n}.cbor`), token());
let peak = 0;
// Even one job would borrow a second core for its output and its collector, so the baseline is held to one.
const core = /Cpus_allowed_list:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))![1];
const [oneJob, single, all] = await inTurns(
  3,
  () => assay("verify", tokens, ...key, "--jobs", "1"),
  () => runQuietly(["taskset", "-c", core, ...ASSAY, "verify", tokens, ...key, "--jobs", "1"]),
  async () => peak = await assay("verify", tokens, ...key),
);
console.log(
  `100,000 tokens: ${(all / 1000).toFixed(1)} s on ${navigator.hardwareConcurrency} cores, ${
    (single / all).toFixed(2)
  } times one core, ${(oneJob / all).toFixed(2)} times one job; ` +
    `${peak} MB, against ${await assay("verify", join(tokens, "tenth"), ...key)} MB for 10,000`,
);

const demo = await milliseconds(async () => peak = await assay("demo", "--out", folder.file("demo")));
console.log(`demo: ${(demo / 1000).toFixed(1)} s, ${peak} MB`);

const { report } = openReport(folder.file("demo"));
const lab = generateKey("Ed25519", random);
const labFile = folder.file("lab.pub.pem", keyToPem(publicKey(lab)));
const files = await Promise.all([1, 10].map(async (times) => {
  const runs = Array.from({ length: times }, () => report.runs).flat();
  return folder.file(
    `${times}.json`,
    utf8(writeEnvelope(await signEnvelope(envelop({ ...report, runs }), keySigner(lab)))),
  );
}));
const megabytes = files.map((file) => (Deno.statSync(file).size / 2 ** 20).toFixed(0)).join(" and ");
for (const [action, ...flags] of [["verify", "--key", labFile], ["render", "--format", "html"]]) {
  const [small, large] = await inTurns(3, ...files.map((file) => () => assay("report", action, file, ...flags)));
  console.log(
    `report ${action} at ${megabytes} MB: ${small.toFixed(0)} and ${large.toFixed(0)} ms, ${
      (large / small).toFixed(1)
    } times`,
  );
}
