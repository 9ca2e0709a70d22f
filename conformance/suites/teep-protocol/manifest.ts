import type { Manifest } from "../../engine/manifest.ts";
import { isEnvelope, isTeep } from "./marks.ts";

export const manifest: Manifest = {
  name: "teep-protocol",
  title: "TEE Provisioning Protocol",
  page: "teep.md",
  catalogues: async () => [(await import("../../../reference/teep-protocol/requirements.ts")).requirements],
  suites: {
    "teep.tam": () => import("./tam/suite.ts"),
    "teep.agent": () => import("./agent/suite.ts"),
  },
  kinds: {
    teep: {
      about: "a TEEP message, signed or bare, or a transcript",
      resembles: ({ bytes, transcript }) => transcript?.some(({ bytes }) => isTeep(bytes)) || isTeep(bytes) ? 3 : 0,
      verifier: async () => (await import("../../../reference/teep-protocol/verify.ts")).teepVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: { signer: { about: "the keys that must have signed the SUIT manifests in an Update", takes: "file" } },
    },
    suit: {
      about: "a SUIT envelope",
      resembles: ({ bytes }) => isEnvelope(bytes) ? 3 : 0,
      verifier: async () => (await import("../../../reference/suit/verify.ts")).suitVerifier,
      specimens: async () => (await import("./suit_specimens.ts")).specimens,
    },
  },
  commands: {
    "tee-roots": {
      about: "write the test roots and keys that TEEP and OTrP devices must trust",
      load: () => import("../tee/command.ts"),
    },
  },
};
