import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "tca-ids-ofl-agent",
  title: "The interface between an image delivery server and an OFL agent",
  page: "ofl-delivery.md",
  catalogues: async () => [(await import("../../../reference/tca-ids-ofl-agent/requirements.ts")).requirements],
  suites: {
    "ids.server": () => import("./server/suite.ts"),
    "ofl.agent": () => import("./agent/suite.ts"),
  },
  kinds: {
    ids: {
      about: "a message between a delivery server and an OFL agent, or a transcript",
      resembles,
      verifier: async () => (await import("../../../reference/tca-ids-ofl-agent/verify.ts")).idsVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      text: true,
    },
  },
};

/** One of the ten tags around automatic ones, or a key with the JSON form's prefix. */
function resembles({ bytes, transcript }: Artefact): number {
  const first = transcript?.[0]?.bytes ?? bytes;
  if (/^\W*\{[^]*"i4:(get|notify)/.test(new TextDecoder().decode(first.subarray(0, 512)))) return 3;
  const digits = first[1] > 0x80 ? first[1] - 0x80 : 0;
  const length = digits > 0 ? first.subarray(2, 2 + digits).reduce((sum, byte) => sum * 256 + byte, 0) : first[1];
  return first[0] >= 0x61 && first[0] <= 0x6a && first[2 + digits] >> 1 === 0x40 && first.length === 2 + digits + length
    ? 3
    : 0;
}
