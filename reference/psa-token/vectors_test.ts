import { deepEqual, equal, ok } from "node:assert/strict";
import { fromHex } from "../common/bytes.ts";
import { Vectors } from "../common/test_support.ts";
import { verifyPsaToken } from "./mod.ts";

const EDITIONS = { "draft-22": "draft-22", "psa-2.0.0": "2.0.0", "PSA_IOT_PROFILE_1": "legacy" };

/** The musts that each file breaks. A file without a row breaks none. */
const FAULTS = {
  "tfm-2.0.0-mac0-unkeyed": ["cose/6.3/mac"],
  "iat-verifier-other-profile": ["psa-token/4.5.2/profile"],
  "iat-verifier-no-alg": ["cose/3.1/alg"],
  "iat-verifier-empty-components": [
    ...["cose/3.1/alg", "psa-token/4.4.1/components", "psa-token/4.5.2/profile", "psa-token/4.3.1/known-state"],
  ],
  "fail-bootseed-too-small": ["psa-token/4.3.2/boot-seed"],
  "fail-implementationid-missing": ["psa-token/4.2.2/implementation-id"],
  "fail-implementationid-wrong-format": ["psa-token/4.2.2/implementation-id"],
  "fail-instanceid-wrong-format": ["psa-token/4.2.1/instance-id"],
  "fail-softwarecomponent-measurement-missing": ["psa-token/4.4.1.2/measurement"],
  "p1claimsmissingmandatorynonce": ["psa-token/4.1.1/nonce"],
  "p2claimsinvalidmultinonce": ["psa-token/4.1.1/nonce"],
};

const vectors = new Vectors("attestation");
const broken = ({ findings }, level) =>
  new Set(findings.filter((finding) => finding.level === level).map(({ requirement }) => requirement));

vectors.test("each PSA token gets its edition and verdict, for its stated reasons", () => {
  for (const row of vectors.index.filter(({ file }) => file.startsWith("psa/"))) {
    const { file, key, values } = row;
    const result = verifyPsaToken(vectors.bytes(file), {
      key: key && vectors.bytes(key),
      signature: row.kind === "token",
      nonce: values?.nonce && fromHex(values.nonce),
    });
    equal(result.edition, EDITIONS[row.edition], file);
    deepEqual([file, broken(result, "must")], [file, new Set(FAULTS[/([^/]+)\.cbor/.exec(file)[1]])]);
    equal(result.verdict, row.expect === "valid" ? "pass" : "fail", file);
    const warnings = broken(result, "should");
    equal(warnings.has("psa-token/4.2.1/published-key"), !!key?.includes("tfm-development"), file);
    if (row.warnings) ok(warnings.has("psa-token/4.6/certification-reference"), file);
  }
});

vectors.test("tokens of other profiles are no draft-22 tokens", () => {
  const judged = (file) =>
    broken(verifyPsaToken(vectors.bytes(file), { signature: false, edition: "draft-22" }), "must");
  deepEqual(judged("psa/evcli-2.0.0.cbor"), new Set(["psa-token/4.5.2/profile"]));
  deepEqual(judged("eat/cca-platform-es384.cbor"), new Set(["psa-token/4.5.2/profile", "psa-token/4.1.2/client-id"]));
});
