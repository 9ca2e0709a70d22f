import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "weave-message-layer",
  title: "The Weave message layer",
  page: "weave-message-layer.md",
  catalogues: async () => [(await import("../../../reference/weave-message-layer/requirements.ts")).requirements],
  suites: { "weave.node": () => import("./node/suite.ts") },
  kinds: {
    "weave-message": {
      about: "a Weave message, a stream of them, or a transcript",
      resembles,
      stream: true,
      verifier: async () => (await import("../../../reference/weave-message-layer/verify.ts")).weaveMessageVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        binding: { about: "datagram or stream, where it is not to be detected", takes: "text" },
        nodes: { about: "the node ids that messages leave out, as DEVICE,HOST", takes: "text" },
        "status-format": { about: "tlv or packed, to take only that form of a Status Report", takes: "text" },
      },
    },
  },
};

function resembles({ bytes, transcript }: Artefact): number {
  const messages = transcript?.slice(0, 8).map((entry) => entry.bytes) ?? [bytes];
  const isMessage = (wire: Uint8Array): boolean => {
    const body = 6 + (wire[1] & 2 ? 8 : 0) + (wire[1] & 1 ? 8 : 0);
    const plausible = wire[0] === 0x10 || wire[0] === 0 && (wire[body] >> 3 === 2 || (wire[1] & 0xfc) === 0x24);
    return wire.length >= body + 8 && [1, 2].includes(wire[1] >> 4) && plausible;
  };
  const isFramed = (wire: Uint8Array): boolean =>
    wire[0] + 256 * wire[1] <= wire.length - 2 && isMessage(wire.subarray(2, 2 + wire[0] + 256 * wire[1]));
  const fitting = messages.filter((wire) => isMessage(wire) || isFramed(wire)).length;
  return 2 * fitting > messages.length ? 2 : 0;
}
