import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "weave-qr-code",
  title: "Weave's QR code for pairing",
  page: "weave-qr-code.md",
  evidence: "recordings",
  catalogues: async () => [(await import("../../../reference/weave-qr-code/requirements.ts")).requirements],
  kinds: {
    "weave-qr": {
      about: "the string of a pairing QR code, or a PNG or JPEG of the code",
      resembles,
      verifier: async () => (await import("../../../reference/weave-qr-code/verify.ts")).weaveQrVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      converts: ["tlv", "text", "png", "svg"],
      text: true,
    },
  },
};

function resembles({ bytes }: Artefact): number {
  if (bytes[0] > 0x89 && bytes[0] !== 0xff) return 0;
  const start = String.fromCharCode(...bytes.subarray(0, 64));
  return /^( *\w\w:[ -~]*\$|\x89PNG|\xff\xd8\xff)/.test(start) ? 3 : 0;
}
