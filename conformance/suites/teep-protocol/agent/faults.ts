import { flip } from "../../../../reference/common/bytes.ts";
import { encodeCbor, mapOf } from "../../../../reference/common/cbor/mod.ts";
import { sign1 } from "../../../../reference/common/cose/mod.ts";
import { generateKey } from "../../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { buildEnvelope } from "../../../../reference/suit/build.ts";
import { readEnvelope } from "../../../../reference/suit/envelope.ts";
import { suitRequirements } from "../../../../reference/suit/requirements.ts";
import { makeEvidence } from "../../../../reference/teep-protocol/agent.ts";
import { encodeMessage, ITEMS, type Message, SUITES } from "../../../../reference/teep-protocol/messages.ts";
import type { TeepId } from "../../../../reference/teep-protocol/requirements.ts";
import { seal } from "../../../../reference/teep-protocol/wrapper.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { CLASS, keyOf, VENDOR } from "../common.ts";
import { SPOILS, withTrailingByte } from "../wrong.ts";
import type { AgentShape, Tamper } from "./shape.ts";

const { waive, tamper } = faultMakers<AgentShape>();
const LATER = { edition: "draft-26" };
const STALE = new Uint8Array(16);

const on = (type: Message["type"], change: NonNullable<Tamper["reply"]>): Tamper => ({
  reply: (reply, ...rest) => reply.type === type && change(reply, ...rest),
});
const refusing = (when: (request: Message) => unknown, code: number = 10, more?: Partial<Message>): Tamper => ({
  reply: (_, request) => !!when(request) && { type: "Error", code, ...more },
});
/** It reports success without carrying out the manifests that `skipped` picks. */
const skipping = (skipped: (sequence: bigint, hasPayload: boolean) => boolean): Tamper => ({
  request: (request) => ({
    ...request,
    manifests: request.manifests && nonEmpty(request.manifests.filter((bytes) => {
      const { sequence, payloads } = readEnvelope(bytes, new Rules(suitRequirements))!;
      return !skipped(sequence, payloads.has("#tc"));
    })),
  }),
});
const nonEmpty = <T>(list: T[]): T[] | undefined => list.length > 0 ? list : undefined;

/** The envelope, as a device reads it that keeps 32 bits of a sequence number. Undefined where that loses nothing. */
function narrowed(bytes: Uint8Array): Uint8Array | undefined {
  const envelope = readEnvelope(bytes, new Rules(suitRequirements));
  if (!envelope || envelope.sequence < 2n ** 32n) return undefined;
  const { edition, components: [component], payloads } = envelope;
  const sequence = Number(BigInt.asUintN(32, envelope.sequence));
  return buildEnvelope(
    { edition, component, sequence, vendor: VENDOR, class: CLASS, payload: payloads.get("#tc") },
    keyOf("provider", SUITES.p256),
  );
}

const WAIVED: TeepId[] = [
  ...SPOILS.map(({ rule }) => rule),
  "teep-protocol/4.1.2/reject-fields",
  "teep-protocol/4.6/versions",
  "teep-protocol/4.6/suites",
  "teep-protocol/6.2/request-ta",
  "teep-protocol/9/ocsp",
  "teep-protocol/9/encrypted-evidence",
  ...[...suitRequirements.keys()].filter((id) => id.startsWith("suit/processing/")),
];

export const faults: Fault<AgentShape>[] = [
  ...WAIVED.map((id) => waive(id)),
  tamper("no-cose", "teep-protocol/4.1.1/signed", "sends bare payloads", {
    seal: (reply, _, edition) => encodeMessage(reply, edition),
  }),
  tamper("bad-signature", "teep-protocol/4.1.1/signature", "signs wrongly", {
    seal: (...given) => flip(seal(...given)),
  }),
  tamper("trailing-byte", "teep-protocol/C/message", "pads its payloads", { seal: withTrailingByte }),
  tamper("es384", "teep-protocol/7/one-suite", "signs with ES384", {
    seal: (reply, _, edition) =>
      encodeCbor(sign1(encodeMessage(reply, edition), generateKey("P-384", seededRandom(1)))),
  }),
  tamper("trusts-anyone", "teep-protocol/9/private-evidence", "attests to any TAM", { habit: "trusts-anyone" }),
  tamper("fixed-anchors", "teep-protocol/9/anchor-update", "takes no new TAM key", { habit: "fixed-anchors" }),
  tamper("put", "teep-http/client/post", "uses PUT", { head: (head) => ({ ...head, method: "PUT" }) }),
  tamper("no-accept", "teep-http/client/media-type", "names no media type", {
    head: (head) => ({ ...head, headers: {} }),
  }),
  tamper("follows-redirects", "teep-http/client/redirect", "follows a redirect", { habit: "follows-redirects" }),

  tamper(
    "no-extensions",
    "teep-protocol/6.2/answer-query",
    "refuses a query for extensions",
    refusing(({ items }) => items === ITEMS.extensions),
  ),
  tamper(
    "needs-versions",
    "teep-protocol/4.2/defaults",
    "attests only when told the versions",
    refusing(({ challenge, versions }) => challenge && !versions),
  ),
  tamper(
    "strict-labels",
    "teep-protocol/5/unknown-label",
    "fails on an unknown option",
    refusing(({ others }) => others),
  ),
  tamper(
    "silent-error-3",
    "teep-protocol/4.6/freshness",
    "lists no mechanisms in error 3",
    refusing(({ freshness }) => freshness, 3),
    LATER,
  ),
  tamper(
    "own-mechanism",
    "teep-protocol/10.3/freshness-values",
    "lists mechanism 9",
    refusing(({ freshness }) => freshness, 3, { freshness: [9] }),
    LATER,
  ),
  tamper(
    "empty-lists",
    "teep-protocol/4.3/query-response",
    "sends empty lists",
    on("QueryResponse", () => ({ requested: [], unneeded: [] })),
  ),
  tamper(
    "invented-token",
    "teep-protocol/4.3/token",
    "sends a token unasked",
    on("QueryResponse", ({ token = STALE }) => ({ token })),
  ),
  tamper(
    "own-version",
    "teep-protocol/4.3/selection",
    "selects version 1",
    on("QueryResponse", () => ({ version: 1 })),
  ),
  tamper(
    "other-suite",
    "teep-protocol/7/selected-suite",
    "selects suite 1 and signs ES256",
    on("QueryResponse", () => ({ suite: 1 })),
  ),
  tamper(
    "no-evidence",
    "teep-protocol/4.3/evidence",
    "omits evidence",
    on("QueryResponse", () => ({ evidence: undefined })),
  ),
  tamper(
    "bad-evidence",
    "teep-protocol/4.3/eat",
    "signs its EAT wrongly",
    on("QueryResponse", ({ evidence }) => evidence && { evidence: flip(evidence) }),
  ),
  tamper(
    "named-vendor",
    "teep-protocol/4.3/eat",
    "gives its vendor's name as oemid",
    on(
      "QueryResponse",
      ({ evidence }, { challenge }, key) =>
        evidence && { evidence: makeEvidence(key, 0, challenge, [[258, "Example"]]) },
    ),
    LATER,
  ),
  tamper(
    "stale-evidence",
    "teep-protocol/4.2/nonce",
    "ignores the challenge",
    on("QueryResponse", ({ evidence }, _, key) => evidence && { evidence: makeEvidence(key, 0, STALE) }),
  ),
  tamper(
    "no-list",
    "teep-protocol/4.3/tc-list",
    "lists no components",
    on("QueryResponse", () => ({ installed: undefined })),
  ),
  tamper(
    "one-item",
    "teep-protocol/4.3/tc-list",
    "lists no components beside evidence",
    on("QueryResponse", ({ evidence }) => evidence && { installed: undefined }),
  ),
  tamper(
    "zero-sequence",
    "teep-protocol/4.3/tc-info",
    "lists sequence number 0",
    on("QueryResponse", ({ installed }) => ({ installed: installed?.map(({ id }) => ({ id, sequence: 0 })) })),
  ),
  tamper(
    "unneeded-missing",
    "teep-protocol/4.3/requested",
    "calls a missing component unneeded",
    on("QueryResponse", ({ requested }) => ({ unneeded: requested?.map(({ id }) => id) })),
  ),
  tamper(
    "bare-have-binary",
    "teep-protocol/4.3/have-binary",
    "has a binary of no sequence number",
    on("QueryResponse", ({ requested }) => ({ requested: requested?.map(({ id }) => ({ id, haveBinary: true })) })),
  ),

  tamper(
    "long-text",
    "teep-protocol/4.5/success",
    "sends 128 characters in 256 bytes",
    on("Success", () => ({ text: "é".repeat(128) })),
  ),
  tamper(
    "stale-success-token",
    "teep-protocol/4.5/token",
    "gives a Success an earlier token",
    on("Success", () => ({ token: STALE })),
  ),
  tamper(
    "success-nonce",
    "teep-protocol/4.5/report-nonce",
    "reports under another nonce",
    on("Success", () => ({ reports: [mapOf([2, STALE])] })),
  ),
  tamper(
    "error-nonce",
    "teep-protocol/4.6/report-nonce",
    "reports under another nonce",
    on("Error", () => ({ reports: [mapOf([2, STALE])] })),
  ),
  tamper(
    "line-feed",
    "teep-protocol/4.6/net-unicode",
    "ends its text with LF",
    on("Error", () => ({ text: "failed\n" })),
  ),
  tamper(
    "success-line-feed",
    "teep-protocol/4.5/net-unicode",
    "ends its text with LF",
    on("Success", () => ({ text: "done\n" })),
  ),
  tamper("code-20", "teep-protocol/4.6/known-code", "has an error code of its own", on("Error", () => ({ code: 20 }))),
  tamper("code-42", "teep-protocol/4.6/error", "uses error code 42", on("Error", () => ({ code: 42 }))),
  tamper(
    "code-10",
    "teep-protocol/4.6/manifest-error",
    "calls every failure temporary",
    on("Error", () => ({ code: 10 })),
  ),
  tamper(
    "no-error-token",
    "teep-protocol/4.6/token",
    "leaves the token out of an Error",
    on("Error", () => ({ token: undefined })),
  ),
  tamper("no-reason", "teep-protocol/4.6/reason", "gives no reason", on("Error", () => ({ text: undefined }))),
  tamper(
    "one-manifest",
    "teep-protocol/6.2/install",
    "refuses a list of two manifests",
    refusing(({ manifests }) => manifests?.[1], 17),
  ),
  tamper("first-manifest", "teep-protocol/6.2/any-failure", "reads only the first manifest", {
    request: (request) => ({ ...request, manifests: request.manifests?.slice(0, 1) }),
  }),
  tamper("narrow-sequence", "suit/processing/sequence", "cuts a sequence number to 32 bits", {
    request(request): Message | undefined {
      const manifest = request.manifests?.length === 1 ? narrowed(request.manifests[0]) : undefined;
      return manifest && { ...request, manifests: [manifest] };
    },
  }),
  tamper("no-update", "teep-protocol/6.2/update", "keeps the old image", skipping((sequence) => sequence === 11n)),
  tamper("no-unlink", "teep-protocol/6.2/delete", "ignores unlink", skipping((_, hasPayload) => !hasPayload)),
  tamper("no-uninstall", "teep-protocol/4.4/unneeded", "ignores unneeded manifests", {
    request: (request) => ({ ...request, unneeded: undefined }),
  }, LATER),
];
