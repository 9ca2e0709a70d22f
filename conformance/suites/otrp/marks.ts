/** The cheap look by which the two OTrPs are told from other kinds and from each other. */
import { opening } from "../../../reference/common/input/text.ts";
import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Kind } from "../../engine/manifest.ts";

export const CONTENT_KEY_OPTION: Kind["options"] = {
  "content-key": {
    about: "a JWE content encryption key in hex, in place of the recipient's private key",
    takes: "text",
  },
};

const NAME =
  /^\s*\{\s*"(GetDevice(TEE)?State|(Create|Update|Delete)SD|(Install|Update|Delete)TA|StoreTEEProperty|FactoryReset|GetTAInformation|TAQuery|TAInformation|OTrPAgentError)/;
/** "GPD.TEE", and its base64 at each of the three alignments. */
const PROFILE_VERSION = /GPD\.TEE|R1BELlRF|UEQuVEVF|dQRC5URU/;

/** The dialects share most names, and differ in their version strings. */
export function dialectShown({ bytes, transcript }: Artefact): "otrp" | "gp-otrp" | undefined {
  const first = transcript?.find((entry) => entry.bytes.length > 0)?.bytes ?? bytes;
  const text = opening(first, 16384);
  return !NAME.test(text) ? undefined : PROFILE_VERSION.test(text) ? "gp-otrp" : "otrp";
}
