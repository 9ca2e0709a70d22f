import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "ccnx-messages",
  title: "CCNx messages in TLV format",
  page: "ccnx.md",
  async catalogues() {
    const { requirements, semantics } = await import("../../../reference/ccnx-messages/requirements.ts");
    return [requirements, semantics];
  },
  suites: { "ccnx.forwarder": () => import("./forwarder/suite.ts") },
  kinds: {
    ccnx: {
      about: "a CCNx packet, a stream of them, or a transcript",
      resembles,
      stream: true,
      verifier: async () => (await import("../../../reference/ccnx-messages/verify.ts")).ccnxVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        "remote-faces": { about: "the forwarder's peers are other nodes, so that HopLimit has to fall" },
        "vmac-nonce": { about: "the nonce of a VMAC, in hex", takes: "text" },
      },
    },
  },
};

function resembles({ bytes, transcript }: Artefact): number {
  const wire = transcript?.[0]?.bytes ?? bytes;
  const [length, message] = [wire[2] << 8 | wire[3], wire[7]];
  if (wire[0] !== 1 || wire[1] > 2 || !(message >= 8)) return 0;
  return length <= wire.length && wire[message] === 0 && [1, 2].includes(wire[message + 1])
    ? 3
    : Number(length === wire.length);
}
