import { deepEqual, equal, ok, rejects } from "node:assert/strict";
import { join } from "node:path";
import { fromHex, utf8 } from "../../../../reference/common/bytes.ts";
import { verifyEat } from "../../../../reference/eat/mod.ts";
import { verifyPsaToken } from "../../../../reference/psa-token/mod.ts";
import { Vectors } from "../../../../reference/common/test_support.ts";
import { recognise } from "../../../artefacts.ts";
import { runOverRealLink } from "../../../engine/real_link_support.ts";
import { runSuite } from "../../../engine/run.ts";
import { loadSuite } from "../../../lookup.ts";
import { tempFolder } from "../../../test_support.ts";
import { writeCorpus } from "../command.ts";

Deno.test("each token of the corpus gets from the library the verdict that its index gives", () => {
  using folder = tempFolder();
  writeCorpus(["psa", "eat"], { out: folder.path, edition: "draft-22", seed: "test" });
  const { tokens } = JSON.parse(Deno.readTextFileSync(join(folder.path, "index.json")));
  ok(tokens.length > 100);
  for (const { file, accept, nonce, keys, anchors = [], crls, policy } of tokens) {
    if (policy?.debugDisabled) continue;
    const key = [...keys.map((jwk) => utf8(JSON.stringify(jwk))), ...anchors];
    const options = { key, crls, nonce: fromHex(nonce), reference: policy && JSON.stringify(policy) };
    const verify = file.startsWith("psa/") ? verifyPsaToken : verifyEat;
    equal(verify(Deno.readFileSync(join(folder.path, file)), options).verdict === "pass", accept, file);
  }
});

Deno.test("the attester suites pass over HTTP", async () => {
  for (const name of ["psa.attester", "gp-eap.attester"]) {
    equal((await runOverRealLink(await loadSuite(name), "http")).verdict, "pass");
  }
});

Deno.test("a settings file that cannot be used is an error before any test", async () => {
  const device = { target: "sim:", settings: { claimKeys: '{"gp_contxt": 1}' } };
  await rejects(runSuite(await loadSuite("gp-eap.attester"), device, {}), /claimKeys.*gp_contxt/);
});

const vectors = new Vectors("attestation");
vectors.test("the kind of each token is detected", async () => {
  const wrong = [];
  for (const { file, kind } of vectors.index) {
    // A prompt is any CBOR, and an encrypted parcel shows nothing of what it holds.
    if (kind === "claim-prompt" || /encrypt/.test(file)) continue;
    const found = (await recognise(vectors.bytes(file))).kind;
    if (found !== file.split("/")[0].replace("gp", "gp-eap")) wrong.push([file, found]);
  }
  deepEqual(wrong, []);
});

Deno.test("eat.verifier keeps to the claims that a verifier's profile demands and prohibits", async () => {
  const verdicts = async (fault, settings) => {
    const { tests } = await runSuite(await loadSuite("eat.verifier"), { target: `sim:?fault=${fault}`, settings }, {});
    return new Set(tests.map(({ verdict }) => verdict));
  };
  deepEqual(
    await verdicts("needs-ueid", { required: ["ueid", "iat", "exp"], features: [] }),
    new Set(["pass", "not-applicable"]),
  );
  deepEqual(await verdicts("closed-map", { forbidden: ["others", "oemid"] }), new Set(["pass", "not-applicable"]));
});
