import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";
import { TLV_OPTIONS } from "../weave-tlv/manifest.ts";

export const manifest: Manifest = {
  name: "weave-tlv-cddl",
  title: "Weave TLV as CBOR, for modelling in CDDL",
  page: "weave-tlv-cddl.md",
  evidence: "single layers",
  catalogues: async () => [(await import("../../../reference/weave-tlv-cddl/requirements.ts")).requirements],
  kinds: {
    "weave-cbor": {
      about: "Weave TLV translated to CBOR",
      resembles,
      verifier: async () => (await import("../../../reference/weave-tlv-cddl/verify.ts")).weaveCborVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: TLV_OPTIONS,
      converts: ["tlv"],
    },
  },
};

/** With the default numbers: a map whose first key is a tag, a fully-qualified tag, or a list. */
function resembles({ bytes }: Artefact): number {
  return /^((a[1-9a-f]|b[0-7f])c[6-9]|c983|d85f[89])/.test(bytes.subarray(0, 3).toHex()) ? 3 : 0;
}
