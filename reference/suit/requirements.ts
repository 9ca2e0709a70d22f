import { type Catalogue, catalogue, type IdOf, must } from "../common/catalogue.ts";

export const SUIT_EDITIONS = ["suit-14", "suit-37"] as const;
export type SuitEdition = typeof SUIT_EDITIONS[number];

const AUTHOR = ["author"];
const AGENT = ["agent"];

// The two editions number their sections differently, so these are named by topic.
const rules = {
  "envelope/structure": must(AUTHOR, "An envelope is one CBOR map, with an authentication wrapper and a manifest."),
  "envelope/order": must(AUTHOR, "The authentication wrapper comes first, or straight after a delegation chain."),
  "envelope/digest": must(AUTHOR, "The wrapper's digest is that of the manifest with its byte-string head."),
  "envelope/signed": must(AUTHOR, "The wrapper holds at least one COSE signature or MAC, with a detached payload."),
  "envelope/signature": must(AUTHOR, "A signature of the wrapper verifies over the encoded digest."),
  "envelope/severable": must(AUTHOR, "A severable member in the envelope has the digest that the manifest gives."),
  "envelope/payload": must(AUTHOR, "A payload in the envelope passes the manifest's own checks of it."),
  "manifest/structure": must(AUTHOR, "A manifest has a version, a sequence number and a common part."),
  "manifest/version": must(AUTHOR, "The manifest's version is 1."),
  "manifest/commands": must(AUTHOR, "A sequence is pairs of a command and an argument of that command's type."),
  "manifest/index": must(AUTHOR, "A component or dependency index names one that the manifest lists."),
  "processing/authenticate": must(AGENT, "A manifest is refused unless a trusted signer has signed it."),
  "processing/digest": must(AGENT, "A manifest is refused unless it has the digest that was signed."),
  "processing/version": must(AGENT, "A manifest of an unknown version is refused."),
  "processing/sequence": must(AGENT, "A manifest with a lower sequence number than the installed one is refused."),
  "processing/vendor": must(AGENT, "A manifest whose vendor condition fails is refused."),
  "processing/class": must(AGENT, "A manifest whose class condition fails is refused."),
  "processing/image": must(AGENT, "A payload that does not match its digest is not installed."),
  "processing/unknown": must(AGENT, "A manifest with a command that the processor lacks is refused."),
  "processing/atomic": must(AGENT, "A manifest that fails part of the way leaves its component as it was."),
};

/** The rules of the SUIT manifest format on which TEEP depends. */
export const suitRequirements: Catalogue<`suit/${keyof typeof rules}`> = catalogue("suit", rules);

export type SuitId = IdOf<typeof suitRequirements>;
