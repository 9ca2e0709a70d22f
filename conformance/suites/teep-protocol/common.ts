/** What both TEEP suites and the specimens share: the test parties and their manifest. */
import { utf8 } from "../../../reference/common/bytes.ts";
import {
  type AsymmetricKey,
  generateKey,
  type SymmetricKey,
  symmetricKey,
} from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import type { TranscriptEntry } from "../../../reference/common/transcript.ts";
import { uuidFromName } from "../../../reference/common/uuid.ts";
import type { ManifestOptions } from "../../../reference/suit/build.ts";
import { type Holder, testPki } from "../../../reference/tee/pki.ts";
import { suitEditionOf } from "../../../reference/teep-protocol/editions.ts";
import { SUITES } from "../../../reference/teep-protocol/messages.ts";
import { annotate } from "../../../reference/teep-protocol/print.ts";
import { type Edition, EDITIONS, requirements } from "../../../reference/teep-protocol/requirements.ts";
import { overHttp } from "../tee/common.ts";

export const definition = {
  ...overHttp,
  catalogue: requirements,
  editions: EDITIONS,
  annotator: ({ edition }: { edition: string }) => ({ bytes }: TranscriptEntry) => annotate(bytes, edition as Edition),
  evidence: {
    kind: "recordings",
    text: "Judges recorded exchanges of teep-device and tamproto, and libteep's messages. None is of draft 26.",
  },
} as const;

export const VENDOR: Uint8Array = uuidFromName("assay.invalid");
export const CLASS: Uint8Array = uuidFromName("test component", VENDOR);
export const BOTH_SUITES: readonly number[] = [SUITES.p256, SUITES.ed25519];

/** The key with which the simulated agent encrypts its evidence. */
export const EVIDENCE_KEY: SymmetricKey = symmetricKey(uuidFromName("evidence", VENDOR));

export function keyOf(holder: Holder, suite: number, secret?: string): AsymmetricKey {
  const pki = testPki("P-256", secret);
  return suite === SUITES.ed25519 ? pki.edwardsKey(holder) : pki.identity(holder).key;
}

/** A key of the suite that nobody trusts. */
export function strangerKey(suite: number): AsymmetricKey {
  return generateKey(suite === SUITES.ed25519 ? "Ed25519" : "P-256", seededRandom("teep stranger"));
}

export function sampleManifest(edition: Edition): ManifestOptions {
  const component = [utf8("assay"), utf8("sample")];
  return {
    edition: suitEditionOf(edition),
    component,
    sequence: 1,
    vendor: VENDOR,
    class: CLASS,
    payload: utf8("An image."),
  };
}
