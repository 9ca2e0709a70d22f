import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "cerberus-challenge",
  title: "Project Cerberus firmware challenge protocol, over MCTP",
  page: "cerberus.md",
  catalogues: async () => [(await import("../../../reference/cerberus-challenge/requirements.ts")).requirements],
  suites: {
    "cerberus.rot": () => import("./rot/suite.ts"),
    "cerberus.host": () => import("./host/suite.ts"),
  },
  kinds: {
    cerberus: {
      stream: true,
      about: "MCTP packets, a transcript, an attestation log, or a device's certificates or CSR",
      resembles,
      verifier: async () => (await import("../../../reference/cerberus-challenge/verify.ts")).cerberusVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: { "escape-all": { about: "serial MCTP frames escape their count and checksum too" } },
    },
  },
};

/** PKCS#10 has the version 0 and then a name, where a certificate has an algorithm. */
function isCsr(bytes: Uint8Array): boolean {
  return bytes[0] === 0x30 &&
    /^30(81..|82....)30([0-7].|81..|82....)02010030(00|([0-7].|81..|82....)31)/.test(bytes.subarray(0, 16).toHex());
}

/** A chain is not claimed: nothing in it sets a Cerberus device apart from any other that has DICE. */
function resembles({ bytes, transcript }: Artefact): number {
  if (!transcript && isCsr(bytes)) return 4;
  const isSmbus = (wire: Uint8Array): boolean => wire[1] === 0x0f && wire[4] === 1 && wire.length >= 3 + wire[2];
  const isSerial = (wire: Uint8Array): boolean => wire[0] === 0x7e && wire[1] === 1 && wire[3] === 1;
  const packets = transcript?.slice(0, 8).map((entry) => entry.bytes) ?? [bytes];
  if (packets.some((wire) => isSmbus(wire) || isSerial(wire))) return 3;
  if (transcript && packets.some((wire) => wire[0] === 0x0f && wire[3] === 1 && wire.length >= 2 + wire[1])) return 3;
  return bytes[0] === 0xcb && [89, 121, 153].includes(bytes[1]) && bytes[2] === 0 ? 3 : 0;
}
