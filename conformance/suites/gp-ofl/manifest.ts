import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "gp-ofl",
  title: "GlobalPlatform Open Firmware Loader",
  page: "ofl.md",
  catalogues: async () => [(await import("../../../reference/gp-ofl/requirements.ts")).requirements],
  suites: { "ofl.tre": () => import("./tre/suite.ts") },
  kinds: {
    "ofl-image": {
      about: "an unbound OFL image, or the binder of a bound one",
      resembles: ({ bytes }) => wraps(bytes, 0x63, 0x7c) ? 3 : 0,
      verifier: async () => (await import("../../../reference/gp-ofl/verify_image.ts")).imageVerifier,
      specimens: async () => (await import("./image_specimens.ts")).specimens,
      options: {
        "transport-key": { about: "the key of an unbound OFL image", takes: "file" },
        previous: { about: "an earlier OFL image, whose public identifier an update must not repeat", takes: "file" },
      },
    },
    "ofl-token": {
      about: "an OFL token, credentials, certificate or certification path",
      resembles: resemblesToken,
      verifier: async () => (await import("../../../reference/gp-ofl/verify.ts")).tokenVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: { role: { about: "the OFL profile of the last certificate, such as ids2 or arp", takes: "text" } },
    },
  },
  commands: { image: { about: "turn a firmware file into an OFL image", load: () => import("./command.ts") } },
};

/** One of the tags, around a SEQUENCE that fills it. */
function wraps(bytes: Uint8Array, ...tags: number[]): boolean {
  const digits = bytes[1] > 0x80 ? bytes[1] - 0x80 : 0;
  const length = digits > 0 ? bytes.subarray(2, 2 + digits).reduce((sum, byte) => sum * 256 + byte, 0) : bytes[1];
  return tags.includes(bytes[0]) && bytes[2 + digits] === 0x30 && bytes.length === 2 + digits + length;
}

function resemblesToken({ bytes }: Artefact): number {
  if (wraps(bytes, 0x61, 0x62, 0x64)) return 3;
  // The arc of OFL's policies and extensions, or a token's version of OFL.
  return wraps(bytes, 0x30, 0x31) && /2a864886fc6b0a|ed0404020200/.test(bytes.subarray(0, 4096).toHex()) ? 3 : 0;
}
