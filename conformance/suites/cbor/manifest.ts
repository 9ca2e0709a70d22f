import { readCbor } from "../../../reference/common/cbor/read.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "cbor",
  title: "CBOR (RFC 8949)",
  borrowed: true,
  page: "cbor-cose.md",
  catalogues: async () => [(await import("../../../reference/common/cbor/verify.ts")).cborKindRequirements],
  kinds: {
    cbor: {
      about: "any CBOR item, or a sequence of them",
      resembles: ({ bytes, transcript }) => !transcript && readCbor(bytes).item?.length === bytes.length ? 1 : 0,
      verifier: async () => (await import("../../../reference/common/cbor/verify.ts")).cborVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        encoding: { takes: "text", about: "also demand an encoding: preferred, deterministic or length-first" },
        sequence: { about: "the file is several items in a row" },
      },
      converts: ["diagnostic", "json"],
    },
  },
};
