import type { Manifest } from "../../engine/manifest.ts";
import { EXTERNAL_AAD, marksOf } from "../eat/common/marks.ts";

export const manifest: Manifest = {
  name: "cose",
  title: "COSE (RFC 9052)",
  borrowed: true,
  page: "cbor-cose.md",
  catalogues: async () => [(await import("../../../reference/common/cose/requirements.ts")).coseRequirements],
  kinds: {
    cose: {
      about: "any COSE message: Sign1, Sign, Mac0, Mac, Encrypt0 or Encrypt",
      resembles({ bytes }): number {
        const { cose, tags } = marksOf(bytes);
        return cose || [16, 17, 18, 96, 97, 98].includes(Number(tags[0])) ? 2 : 0;
      },
      verifier: async () => (await import("../../../reference/common/cose/verify.ts")).coseVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        "cose-type": { takes: "text", about: "the type that the message must be, such as Sign1" },
        "external-aad": EXTERNAL_AAD,
        "base-iv": { takes: "text", about: "what a partial IV is combined with, in hex" },
        "detached": { takes: "file", about: "the payload or ciphertext, where the message has none" },
      },
    },
  },
};
