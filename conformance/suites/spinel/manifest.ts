import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "spinel",
  title: "Spinel, the protocol between a host and its network co-processor",
  page: "spinel.md",
  catalogues: async () => [(await import("../../../reference/spinel/requirements.ts")).requirements],
  suites: {
    "spinel.ncp": () => import("./ncp/suite.ts"),
    "spinel.host": () => import("./host/suite.ts"),
  },
  kinds: {
    spinel: {
      stream: true,
      about: "a captured byte stream, or a transcript",
      resembles,
      verifier: async () => (await import("../../../reference/spinel/verify.ts")).spinelVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: { framing: { about: "hdlc, spi or bare, where it is not to be detected", takes: "text" } },
    },
  },
};

function resembles({ bytes, transcript }: Artefact): number {
  const messages = transcript?.slice(0, 8).map((entry) => entry.bytes) ?? [bytes];
  const isFrame = (frame: Uint8Array, at: number): boolean => frame[at] >> 6 === 0b10 && frame[at + 1] <= 23;
  const isHdlc = (wire: Uint8Array): boolean => wire[0] === 0x7e && isFrame(wire, wire.findIndex((b) => b !== 0x7e));
  const isSpi = (wire: Uint8Array): boolean => wire[0] + 256 * wire[1] === wire.length - 2 && (wire[2] & 0x1f) === 2;
  if (messages.some(isHdlc)) return 3;
  if (transcript?.length && messages.every((wire) => isFrame(wire, 0) || isSpi(wire))) return 2;
  // A capture may begin in the middle of a frame, or with a boot loader's text.
  const head = bytes.subarray(0, 2048);
  for (let at = head.indexOf(0x7e); at >= 0; at = head.indexOf(0x7e, at + 1)) {
    if (head[at - 1] === 0x7e && isFrame(head, at + 1)) return 0.5;
  }
  return 0;
}
