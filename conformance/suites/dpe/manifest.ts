import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "dpe",
  title: "TCG DICE Protection Environment",
  page: "dpe.md",
  catalogues: async () => [
    (await import("../../../reference/dpe/requirements.ts")).dpeRequirements,
    (await import("../../../reference/common/x509/requirements.ts")).x509Requirements,
  ],
  suites: {
    "dpe.server": () => import("./server/suite.ts"),
    "dpe.client": () => import("./client/suite.ts"),
  },
  kinds: {
    "dpe": {
      stream: true,
      about: "a transcript of DPE messages, one message, or a profile descriptor",
      resembles: resemblesMessages,
      verifier: async () => (await import("../../../reference/dpe/verify.ts")).dpeVerifier,
      specimens: async () => (await import("./specimens.ts")).messageSpecimens,
    },
    "dice-cert": {
      about: "a chain of DICE certificates, in X.509 or CBOR",
      resembles: resemblesCertificates,
      verifier: async () => (await import("../../../reference/dpe/verify_certificates.ts")).diceCertificateVerifier,
      specimens: async () => (await import("./specimens.ts")).certificateSpecimens,
    },
  },
};

/**
 * The session 0 around a short array that begins with a code, however loosely either is written. Bytes of a digest's
 * length are left to MARS, whose digest may begin so by chance.
 */
const MISSHAPEN = /^(8[23]|9f)(00|1800)(?!50|58[234]0)(4.|5[0-7]|58..|59....)(8[1-3]|9f)(0.|1[0-9])/;

function resemblesMessages({ bytes, transcript }: Artefact): number {
  const head = (transcript?.[0]?.bytes ?? bytes).subarray(0, 16).toHex();
  if (/^8200([45].|58..|59....)82[01].[ab45]/.test(head)) return 3;
  if (MISSHAPEN.test(head)) return 2;
  if (transcript) return /^82(08|09|0f|10)a/.test(head) ? 2 : 0;
  // Without a session message: a command on a handle of 4 or 16 bytes, or a derivation from the default context.
  if (/^82((08|09|0f|10)a[1-9ab]01(44|50)|08a[1-9ab](0[2-4]f[45])*065[89])/.test(head)) return 2;
  // The response to one: a handle of 4 bytes first, or a certificate, or a chain.
  if (/^8200a[1-5]01(44|5(8..|9....)(3082|8443|d284)|8[1-9]59)/.test(head)) return 2;
  // A descriptor begins with what it inherits, or with its name, which is followed by its version.
  if (!/^(a.|b[0-7]|b8..)0[0-2]/.test(head)) return 0;
  const text = new TextDecoder("latin1").decode(bytes.subarray(0, 2048));
  if (/tcg\.(sample|derive|format)\.|com\.google\.opd/.test(text)) return 3;
  // With a vendor's own names, it still has truth values for the two sorts of context and the two use cases.
  return /^(?=(..)*0ef[45]0ff[45])(..)*14f[45]15f[45]/.test(bytes.subarray(0, 2048).toHex()) ? 3 : 0;
}

/** By the identifiers of TCG's DICE arc, and of the Open Profile's extension or subject key. */
function resemblesCertificates({ bytes, pem, transcript }: Artefact): number {
  if (transcript || ![0x3, 0x8, 0xd].includes(bytes[0] >> 4) || resemblesMessages({ bytes }) > 0) return 0;
  const text = (pem?.slice(0, 8) ?? [{ bytes }]).map((block) => block.bytes.subarray(0, 4096).toHex()).join();
  return /060[67]6781050504|060a2b06010401d679020118|3a00474457/.test(text) ? 3 : 0;
}
