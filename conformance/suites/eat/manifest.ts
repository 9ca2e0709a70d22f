import { opening } from "../../../reference/common/input/text.ts";
import type { Manifest } from "../../engine/manifest.ts";
import { ATTESTER, EXTERNAL_AAD, marksOf, TOKEN_OPTIONS } from "./common/marks.ts";

const JSON_FORMS =
  /^\s*(eyJ[\w=-]+\.[\w=-]*\.|\[\s*\[\s*"(JWT|CBOR)"|\{[^]*"(eat_nonce|eat_profile|ueid|oemid|submods|swname|dbgstat)"\s*:)/;

export const manifest: Manifest = {
  name: "eat",
  title: "Entity Attestation Token",
  page: "eat.md",
  catalogues: async () => [(await import("../../../reference/eat/requirements.ts")).requirements],
  suites: { "eat.verifier": () => import("./verifier/suite.ts") },
  kinds: {
    eat: {
      about: "an Entity Attestation Token: CWT, JWT, detached bundle or bare claims set",
      text: true,
      // Its profiles have the same marks and more, so it ranks above plain COSE and below them.
      resembles({ bytes, transcript }): number {
        const { tags, labels } = marksOf(bytes);
        const claimed = labels.some((label) => label === 10 || (Number(label) >= 256 && Number(label) <= 275));
        const marked = claimed || tags.some((tag) => tag === 61 || tag === 601 || tag === 602);
        return !transcript && (marked || JSON_FORMS.test(opening(bytes, 65536))) ? 2.5 : 0;
      },
      verifier: async () => (await import("../../../reference/eat/verify.ts")).eatVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        ...TOKEN_OPTIONS,
        "profile": { takes: "file", about: "an EAT profile to hold the token to, in JSON" },
        "constrained": { about: "hold the token to EAT's constrained device profile" },
        "attester": ATTESTER,
        "external-aad": EXTERNAL_AAD,
      },
    },
  },
  commands: {
    corpus: {
      about: "write good and bad attestation tokens, for a verifier's own tests",
      load: () => import("./command.ts"),
    },
  },
};
