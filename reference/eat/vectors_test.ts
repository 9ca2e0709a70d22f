import { deepEqual, equal } from "node:assert/strict";
import { fromHex } from "../common/bytes.ts";
import { Vectors } from "../common/test_support.ts";
import { eatVerifier } from "./verify.ts";

const NEEDS = {
  hwmodel: "eat/4.2.5/needs-hwmodel",
  oemidForBoot: "eat/4.2.8/needs-oemid",
  oemidForDebug: "eat/4.2.9.4/needs-oemid",
};

/** Every requirement that each file breaks. A file without a row breaks none. */
const EXPECTED = {
  "claims/a11-tee.cbor": [NEEDS.oemidForBoot],
  "claims/a12-submods.cbor": [NEEDS.hwmodel],
  "claims/a13-hw-block.cbor": [NEEDS.hwmodel],
  "claims/a14-key-store.cbor": [NEEDS.oemidForBoot],
  "claims/a15-iot.cbor": [NEEDS.oemidForBoot],
  // Beyond the index: a swversion needs swname (4.2.7); the nested CWT lacks hwmodel; the nested JWT's exp is null.
  "claims/submods-all-kinds.cbor": [
    ...["eat/4.2.7/swversion", NEEDS.oemidForBoot, NEEDS.oemidForDebug],
    ...["eat/4.2.7/needs-swname", NEEDS.hwmodel, "eat/7.2.2/time"],
  ],
  "claims/s1-intro.json": ["eat/4.2.7/swversion"],
  // It nests the same two tokens.
  "claims/a17-submods.json": [
    "eat/7.2.2/base64url",
    NEEDS.oemidForBoot,
    NEEDS.oemidForDebug,
    NEEDS.hwmodel,
    "eat/7.2.2/time",
  ],
  "claims/ctoken-old-labels.cbor": ["eat/4.3.1/iat"],
  "bundle-corrected.cbor": [NEEDS.hwmodel, NEEDS.oemidForBoot],
  "nested-cwt.cbor": [NEEDS.hwmodel],
  // Its claims are those of the corrected bundle.
  "a22-bundle-stale-signature.cbor": ["cose/4.4/signature", NEEDS.hwmodel, NEEDS.oemidForBoot],
  "a21-cwt-no-key.cbor": [NEEDS.hwmodel],
  "bundle-corrected.json": ["eat/6.3.6/long-hmac-key"],
  "a23-bundle-as-published.json": ["jws/5.2/signature", "eat/4.2.18.2/digest-matches", "eat/7.1/one-encoding"],
  "alg-none.jwt": ["eat/3/protected", "jws/4.1.1/alg"],
  "alg-hs256-for-ec-key.jwt": ["jws/5.2/signature"],
};

const vectors = new Vectors("attestation");

vectors.test("each file belongs to one of the three specifications' tests", () => {
  deepEqual(vectors.index.filter(({ file }) => !/^(eat|psa|gp)\//.test(file)), []);
});

vectors.test("each EAT gets its verdict, for its stated reasons", () => {
  for (
    const { file, key, kind, expect, edition, values } of vectors.index.filter(({ file }) => file.startsWith("eat/"))
  ) {
    const result = eatVerifier.verify({ bytes: vectors.bytes(file) }, {
      keys: key && [vectors.bytes(key)],
      signature: !kind.startsWith("claims-set"),
      edition: edition === "RFC 9711" ? "rfc9711" : undefined,
      extra: { nonce: values?.eat_nonce ?? (values?.nonce && fromHex(values.nonce)) },
    });
    const broken = new Set(result.findings.map(({ requirement }) => requirement));
    deepEqual([file, broken], [file, new Set(EXPECTED[file.slice(4)])]);
    equal(result.verdict, expect === "valid" ? "pass" : "fail", file);
    if (values?.signature) equal(result.aspects.signature, values.signature, file);
    if (file.includes("no-key")) equal(result.aspects.signature, "not checked");
  }
});
