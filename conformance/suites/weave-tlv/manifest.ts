import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Kind, Manifest } from "../../engine/manifest.ts";

export const TLV_OPTIONS: Kind["options"] = {
  "implicit-profile": { about: "the profile of implicit tags, as 235A0017", takes: "text" },
  canonical: { about: "demand that structures are in canonical order" },
  "cbor-tags": { about: "the CBOR tag numbers, where they are not C=6,I=7,X=8,Q=9,S=95", takes: "text" },
};

export const manifest: Manifest = {
  name: "weave-tlv",
  title: "Weave TLV, a format for structured data",
  page: "weave-tlv.md",
  evidence: "live peer",
  catalogues: async () => [(await import("../../../reference/weave-tlv/requirements.ts")).requirements],
  kinds: {
    "weave-tlv": {
      about: "one Weave TLV element",
      resembles,
      verifier: async () => (await import("../../../reference/weave-tlv/verify.ts")).weaveTlvVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: TLV_OPTIONS,
      converts: ["cbor", "cbor-embedded", "canonical", "qr"],
    },
  },
};

/** Only a container can be told from other bytes. */
function resembles({ bytes, transcript }: Artefact): number {
  if (transcript || bytes.at(-1) !== 0x18) return 0;
  return bytes[0] === 0xd5 ? 3 : [0x15, 0x16, 0x17].includes(bytes[0] & 0x1f) ? 2 : 0;
}
