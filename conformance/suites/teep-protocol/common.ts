/** What both TEEP suites and the specimens share: the test parties, and the ways to spoil a message. */
import { concat, flip, utf8 } from "../../../reference/common/bytes.ts";
import { type AsymmetricKey, generateKey } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import type { TranscriptEntry } from "../../../reference/common/transcript.ts";
import { uuidFromName } from "../../../reference/common/uuid.ts";
import type { ManifestOptions } from "../../../reference/suit/build.ts";
import { type Holder, testPki } from "../../../reference/tee/pki.ts";
import { suitEditionOf } from "../../../reference/teep-protocol/editions.ts";
import { encodeMessage, type Message, SUITES } from "../../../reference/teep-protocol/messages.ts";
import { type Edition, EDITIONS, requirements, type TeepId } from "../../../reference/teep-protocol/requirements.ts";
import { annotate } from "../../../reference/teep-protocol/verify.ts";
import { seal, wrap } from "../../../reference/teep-protocol/wrapper.ts";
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

type Spoil = (message: Message, key: AsymmetricKey, edition: Edition) => Record<string, Uint8Array>;

/** For each step of 4.1.2 on the wrapper, forms of a valid message that fail that step. */
export const SPOILS: readonly { name: string; what: string; rule: TeepId; spoil: Spoil }[] = [{
  name: "cbor",
  what: "is not exactly one CBOR item",
  rule: "teep-protocol/4.1.2/reject-cbor",
  spoil: (...given) => ({
    "a byte after it": concat(seal(...given), [0]),
    "its last byte missing": seal(...given).subarray(0, -1),
  }),
}, {
  name: "unsigned",
  what: "is no tagged COSE_Sign1",
  rule: "teep-protocol/4.1.2/reject-unsigned",
  spoil: (message, key, edition) => ({
    "no COSE wrapper": encodeMessage(message, edition),
    "no COSE tag": seal(message, key, edition, { tagged: false }),
  }),
}, {
  name: "header",
  what: "has an unknown critical header",
  rule: "teep-protocol/4.1.2/reject-header",
  spoil: (...given) => ({ "the critical header -70001": seal(...given, { protected: [[2, [-70001]], [-70001, 1]] }) }),
}, {
  name: "signature",
  what: "has a wrong signature",
  rule: "teep-protocol/4.1.2/reject-signature",
  spoil: (message, key, edition) => ({
    "a changed signature": flip(seal(message, key, edition), -40),
    "a stranger's signature": seal(message, strangerKey(key.type === "okp" ? SUITES.ed25519 : SUITES.p256), edition),
  }),
}];

/** A signed message whose payload has a byte too many. */
export function withTrailingByte(message: Message, key: AsymmetricKey, edition: Edition): Uint8Array {
  return wrap(concat(encodeMessage(message, edition), [0]), key, edition);
}
