import { DumpReader } from "../../../reference/common/input/console.ts";
import type { Manifest } from "../../engine/manifest.ts";
import { ATTESTER, EXTERNAL_AAD, marksOf, TOKEN_OPTIONS } from "../eat/common/marks.ts";

/** Tag 60000 or 60001. */
const beginsMessage = (bytes: Uint8Array): boolean => bytes[0] === 0xd9 && bytes[1] === 0xea && bytes[2] >> 1 === 0x30;

export const manifest: Manifest = {
  name: "gp-entity-attestation",
  title: "GlobalPlatform Entity Attestation Protocol",
  page: "gp-entity-attestation.md",
  catalogues: async () => [(await import("../../../reference/gp-entity-attestation/requirements.ts")).requirements],
  suites: { "gp-eap.attester": () => import("./attester/suite.ts") },
  kinds: {
    "gp-eap": {
      about: "a GlobalPlatform attestation request, response or parcel",
      resembles({ bytes, transcript }): number {
        const first = (transcript?.[0]?.bytes ?? bytes).subarray(0, 1 << 17);
        const message = beginsMessage(first) || (first[0] < 0x80 && new DumpReader(beginsMessage).addAll(first));
        return message ||
            marksOf(bytes).labels.some((label) => [1000, 1001, 1300, 70500, 80400].includes(label as number))
          ? 3
          : 0;
      },
      verifier: async () => (await import("../../../reference/gp-entity-attestation/verify.ts")).eapVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        ...TOKEN_OPTIONS,
        "context": { takes: "text", about: "the context that the response must have, in hex" },
        "claim-keys": { takes: "file", about: "the numbers of GlobalPlatform's claims, in JSON" },
        "assay-keys": { about: "use the claim numbers of Assay's simulator" },
        "configuration": { takes: "file", about: "a GlobalPlatform configuration to hold the parcel to, in JSON" },
        "tee-example": { about: "hold the parcel to the example configuration for a TEE" },
        "attester": ATTESTER,
        "external-aad": EXTERNAL_AAD,
      },
    },
  },
};
