import { deepEqual, equal } from "node:assert/strict";
import { Vectors } from "../common/test_support.ts";
import { eapVerifier } from "./verify.ts";
import { Prompt } from "./prompts.ts";

const REGISTRAR = "gp-entity-attestation/6.8.1.2/cert-dloa-registrar";
const DEPENDENCIES = "gp-entity-attestation/6.4/dependencies";

/** The verdict, the verdict on the endorsement, and the rules broken. */
const EXPECTED = {
  "b13-subclaims": ["fail", undefined, REGISTRAR],
  // 7.2 lets a token stand in submods with no byte string, and B.1.4 and 6.1.2.3 show submods as a map.
  "b14-submodules": ["fail", undefined, REGISTRAR],
  "b21-ucs": ["pass", undefined, DEPENDENCIES],
  "b22-ucs-tagged": ["pass", undefined, DEPENDENCIES],
  "b31-sign1": ["pass", "VALID", DEPENDENCIES],
  "b32-encrypt0": ["inconclusive", "UNVERIFIED"],
  "b33-mac0": ["inconclusive", "UNVERIFIED", DEPENDENCIES],
  "b34-signed-encrypted": ["inconclusive", "UNVERIFIED"],
  "b35-encrypt0-tagged": ["inconclusive", "UNVERIFIED"],
};

const vectors = new Vectors("attestation");

vectors.test("each GlobalPlatform parcel gets its verdict, and each prompt is read and written back", () => {
  for (const { file, key, kind, expect } of vectors.index.filter(({ file }) => file.startsWith("gp/"))) {
    const bytes = vectors.bytes(file);
    if (kind === "claim-prompt") {
      deepEqual(Prompt.encode(Prompt.parse(bytes)), bytes, file);
      continue;
    }
    const { verdict, aspects, findings, decoded } = eapVerifier.verify({ bytes }, {
      keys: key && [vectors.bytes(key)],
    });
    deepEqual(
      [verdict, aspects.endorsement, ...findings.map(({ requirement }) => requirement)],
      EXPECTED[file.slice(3, -5)],
    );
    equal(eapVerifier.verify({ bytes }, { signature: false }).verdict, expect === "valid" ? "pass" : "fail", file);
    if (file.includes("b14")) equal(decoded.parcel.claims.submods.mySubmodule2.protection, "good");
  }
});
