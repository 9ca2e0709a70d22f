import { concatAll } from "../../../reference/common/bytes.ts";
import { tokenIn } from "../../../reference/common/input/console.ts";
import type { Manifest } from "../../engine/manifest.ts";
import { marksOf, TOKEN_OPTIONS } from "../eat/common/marks.ts";

export const manifest: Manifest = {
  name: "psa-token",
  title: "Arm PSA attestation token",
  page: "psa-token.md",
  catalogues: async () => [(await import("../../../reference/psa-token/requirements.ts")).requirements],
  suites: {
    "psa.attester": () => import("./attester/suite.ts"),
    "psa.verifier": () => import("./verifier/suite.ts"),
  },
  kinds: {
    psa: {
      about: "a PSA attestation token, or a console's output that holds one",
      resembles({ bytes, transcript }): number {
        const sent = transcript?.slice(0, 200).filter(({ dir }) => dir === "from-device").map(({ bytes }) => bytes);
        const { labels, profile } = marksOf(tokenIn((sent ? concatAll(sent) : bytes).subarray(0, 1 << 17)));
        const own = labels.some((label) => label === 2394 || label === -75001 || label === -75009);
        return own || /^(tag:psacertified\.org|http:\/\/arm\.com\/psa\/)/.test(String(profile)) ? 3 : 0;
      },
      verifier: async () => (await import("../../../reference/psa-token/verify.ts")).psaVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        ...TOKEN_OPTIONS,
        reference: { takes: "file", about: "reference values to appraise against, in JSON" },
      },
    },
  },
};
