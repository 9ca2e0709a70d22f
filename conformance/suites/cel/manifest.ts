import { opening } from "../../../reference/common/input/text.ts";
import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "cel",
  title: "TCG Canonical Event Log",
  page: "cel.md",
  evidence: "live peer",
  catalogues: async () => [(await import("../../../reference/cel/requirements.ts")).requirements],
  kinds: {
    cel: {
      about: "an event log: CEL in TLV, CBOR or JSON, or a native PC Client or IMA log",
      resembles,
      verifier: async () => (await import("../../../reference/cel/verify.ts")).celVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      converts: ["tlv", "cbor", "json", "google-tlv"],
      options: {
        "pcrs": { about: "PCR values, as tpm2_pcrread prints them or as JSON", takes: "file" },
        "quote": { about: "a TPM quote (TPMS_ATTEST), as tpm2_quote -m writes it", takes: "file" },
        "quote-signature": { about: "its signature, as tpm2_quote -s writes it", takes: "file" },
        "nonce": { about: "the challenge that was sent, in hex", takes: "text" },
        "log-encoding": { about: "tlv, cbor, json, json-seq, pcclient or ima, in place of detection", takes: "text" },
        "ima-padded": { about: "the kernel extends every bank with IMA's SHA-1 digest, padded with zeros" },
      },
    },
  },
};

function resembles({ bytes, transcript }: Artefact): number {
  if (transcript) return 0;
  const text = opening(bytes, 4096);
  const letters = (at: number, length: number): string => String.fromCharCode(...bytes.subarray(at, at + length));
  const head = bytes.subarray(0, 40).toHex();
  const isJson = /^[^"]{0,64}[[{]/.test(text) && text.includes('"digests"') && /"(pcr|nv_index)"/.test(text);
  const isTlv = /^00000000(01..|02.{4}|04.{8}|08.{16})(01|02|6c)0000000[1-8]/.test(head);
  const isCbor = /^(8.|9[0-7f]|98..|99....|9a.{8})a5(00(..){1,5}0[12]|0[1239a])/.test(head);
  const isIma = /^..000000/.test(head) && [28, 40, 56, 72].some((at) => /^(ima|evm-)/.test(letters(at, 4)));
  if (isJson || isTlv || isIma || letters(32, 13) === "Spec ID Event") return 3;
  // A firmware log in the SHA-1 layout has no header, and begins with the root of trust's own events.
  return isCbor || /^000000000[178]000000.{44}0000/.test(head) ? 2 : 0;
}
