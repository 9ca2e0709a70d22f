import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "gp-vpp-network-protocol",
  title: "GlobalPlatform VPP Network Protocol",
  page: "vpp-network.md",
  catalogues: async () => [(await import("../../../reference/gp-vpp-network-protocol/requirements.ts")).requirements],
  suites: {
    "vnp.controller": () => import("./controller/suite.ts"),
    "vnp.host": () => import("./host/suite.ts"),
  },
  kinds: {
    vnp: {
      stream: true,
      about: "captured packets of a VPP network, or a transcript",
      resembles,
      verifier: async () => (await import("../../../reference/gp-vpp-network-protocol/verify.ts")).vnpVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        "header-order": { about: "of a VNP header's fields, such as destination-source-length", takes: "text" },
        "credit-counts-pipe-byte": { about: "VNP credit counts the byte that names the pipe" },
      },
    },
  },
};

/** Packets that fill the bytes exactly, the first of them on a static pipe. */
function resembles({ bytes, transcript }: Artefact): number {
  const pieces = transcript?.slice(0, 8).map((entry) => entry.bytes) ?? [bytes];
  const fills = (piece: Uint8Array): boolean => {
    let at = 0;
    while (at + 5 < piece.length) at += 4 + piece[at] * 256 + piece[at + 1];
    return at === piece.length;
  };
  return pieces.length > 0 && pieces[0][4] >> 1 === 0x40 && pieces.every(fills) ? 2 : 0;
}
