import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";
import { marksOf } from "../eat/common/marks.ts";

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
      resembles: resemblesEnvelope,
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

/** An array of a small type and a map, bare or as the payload of a COSE_Sign1. */
function isTeep(bytes: Uint8Array): boolean {
  const head = bytes.subarray(0, 100).toHex();
  if (!/^(d284(..){3,80}?([45].|58..|59....|5a........))?8[235]0[1-6]a[0-9a]/.test(head)) return false;
  // The random bytes of a token's nonce can match too, and a token's payload is a map of claims.
  return marksOf(bytes).labels.length === 0;
}

/** Tag 107, or a map that opens with a wrapper that holds a digest. */
function resemblesEnvelope({ bytes }: Artefact): number {
  return /^(d86ba|a.02(58..|59....)8.58..82(2f|38))/.test(bytes.subarray(0, 12).toHex()) ? 3 : 0;
}
