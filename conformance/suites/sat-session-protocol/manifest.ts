import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "sat-session-protocol",
  title: "The S@T Session Protocol, between a SIM browser and its gateway",
  page: "sat-session-protocol.md",
  catalogues: async () => [(await import("../../../reference/sat-session-protocol/requirements.ts")).requirements],
  suites: { "ssp.gateway": () => import("./gateway/suite.ts"), "ssp.browser": () => import("./browser/suite.ts") },
  kinds: {
    ssp: {
      about: "an S@T message, a GSM 03.48 packet, a short message's user data, or a transcript",
      resembles,
      stream: true,
      verifier: async () => (await import("../../../reference/sat-session-protocol/verify.ts")).sspVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        binding: { about: "datagram or stream, where it is not to be detected", takes: "text" },
        "packet-only": { about: "judge a GSM 03.48 command packet that does not carry S@T" },
      },
    },
  },
};

/** By the TAR, or by a CONNECT_REQ for the default server, or by an acceptance with a reply. */
function resembles({ bytes, transcript }: Artefact): number {
  const start = (transcript?.[0]?.bytes ?? bytes).subarray(0, 24).toHex();
  if (/^(..){0,12}(0d|15)(..){4}534054/.test(start)) return 3;
  return /^(00..)?(010[0-3]..0{12}|10..(..)0020\3)/.test(start) ? 2 : 0;
}
