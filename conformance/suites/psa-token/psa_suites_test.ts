import { deepEqual } from "node:assert/strict";
import { utf8 } from "../../../reference/common/bytes.ts";
import { certificatesOf, parseCose } from "../../../reference/common/cose/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { writeReferenceValues } from "../../../reference/psa-token/appraisal.ts";
import { makeToken, sampleDevice } from "../../../reference/psa-token/attester.ts";
import { verifyPsaToken } from "../../../reference/psa-token/mod.ts";
import { verdictsWithHooks } from "../../engine/simulator_support.ts";
import { runSuite } from "../../engine/run.ts";
import { accepting, refusing } from "../eat/tampering.ts";
import { suite as attester } from "./attester/suite.ts";
import { suite as verifier } from "./verifier/suite.ts";

/** The tests that do not pass on a simulator that is changed in a way that is no fault. */
async function notPassed(suite, tamper, settings) {
  const changed = { ...suite, simulate: (options) => suite.simulate({ ...options, tamper }) };
  const { tests } = await runSuite(changed, { target: "sim:", settings }, {});
  return tests.filter(({ verdict }) => verdict !== "pass").map(({ id, verdict }) => `${id} ${verdict}`);
}

Deno.test("psa.attester passes no profile whose rules it does not know", async () => {
  const derived = (device, nonce) => makeToken(device, { nonce, profile: "tag:psacertified.org,2023:psa#tfm2" });
  deepEqual(await notPassed(attester, derived), ["psa.attester/claims/profile inconclusive"]);
});

Deno.test("psa.attester takes no list of components for whole unless some are required", async () => {
  const reference = writeReferenceValues({ components: sampleDevice(seededRandom("any")).claims.components });
  deepEqual(await notPassed(attester, undefined, { reference }), ["psa.attester/software/as-loaded inconclusive"]);
});

Deno.test("psa.verifier lets a verifier take indefinite lengths, and demand a list from each CA", async () => {
  const tolerant = accepting(({ token }) =>
    verifyPsaToken(token, { signature: false }).findings.some(({ requirement }) => requirement.endsWith("/definite"))
  );
  deepEqual(await notPassed(verifier, tolerant), []);
  const wary = refusing(({ token, crls }) => {
    const message = parseCose(token);
    return message && certificatesOf(message).length > 0 && crls.length < 2;
  });
  deepEqual(await notPassed(verifier, wary), []);
});

Deno.test("psa.attester draws no verdict from a hook that prints nothing", async () => {
  const mute = (hooks) => ({ ...hooks, stranger: () => utf8("\n"), image: () => true });
  deepEqual(await verdictsWithHooks(attester, /untrusted|true-hash/, mute), ["inconclusive", "inconclusive"]);
});

Deno.test("psa.attester knows a stranger's token in base 64, and in a dump that breaks off", async () => {
  const token = makeToken(sampleDevice(seededRandom("any")), { nonce: new Uint8Array(32) });
  for (const text of [`{"token": "${token.toBase64()}"}`, token.subarray(0, 100).toHex()]) {
    const leaking = (hooks) => ({ ...hooks, stranger: () => utf8(text) });
    deepEqual(await verdictsWithHooks(attester, /untrusted/, leaking), ["fail"]);
  }
});
