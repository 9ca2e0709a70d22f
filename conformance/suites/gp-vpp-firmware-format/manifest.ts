import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "gp-vpp-firmware-format",
  title: "GlobalPlatform VPP Firmware Format",
  page: "vpp-firmware.md",
  evidence: "none",
  catalogues: async () => [(await import("../../../reference/gp-vpp-firmware-format/requirements.ts")).requirements],
  kinds: {
    "vpp-firmware": {
      about: "a VPP firmware, or its header",
      resembles,
      verifier: async () => (await import("../../../reference/gp-vpp-firmware-format/verify.ts")).firmwareVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        "byte-order": { about: "the chip's byte order, big or little", takes: "text" },
        platform: { about: "a JSON file with the platform's constants and limits", takes: "file" },
      },
    },
  },
};

/** The format's version, and a length that fits the counts but for the padding. */
function resembles({ bytes, transcript }: Artefact): number {
  if (transcript || bytes.length < 44 || bytes[34] + bytes[35] !== 2 || bytes[34] === 1) return 0;
  const length = bytes[34] === 2 ? bytes[32] * 256 + bytes[33] : bytes[33] * 256 + bytes[32];
  const sum = 44 + (32 * bytes[38] + 6 * bytes[39] + 8 * bytes[40] + 14 * bytes[41] || 16);
  return length >= sum && length <= sum + 2 * bytes[41] ? 3 : bytes[6] >> 4 === 5 ? 1 : 0;
}
