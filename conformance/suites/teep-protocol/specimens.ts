import { flip, utf8 } from "../../../reference/common/bytes.ts";
import { keyToPem, publicKey } from "../../../reference/common/crypto/mod.ts";
import { buildEnvelope } from "../../../reference/suit/build.ts";
import { makeEvidence } from "../../../reference/teep-protocol/agent.ts";
import { isFromTam } from "../../../reference/teep-protocol/judge.ts";
import { encodeMessage, type Message, SUITES } from "../../../reference/teep-protocol/messages.ts";
import { type Edition, EDITIONS, type TeepId } from "../../../reference/teep-protocol/requirements.ts";
import { seal } from "../../../reference/teep-protocol/wrapper.ts";
import type { Specimen } from "../../engine/mod.ts";
import { keyOf, sampleManifest } from "./common.ts";
import { withTrailingByte } from "./wrong.ts";

const key = (): ReturnType<typeof keyOf> => keyOf("tam", SUITES.p256);
const keys = (): Uint8Array[] => [utf8(keyToPem(publicKey(key())))];
const [token, other] = [new Uint8Array(8).fill(1), new Uint8Array(8).fill(2)];
const envelope = (edition: Edition = "draft-06"): Uint8Array => buildEnvelope(sampleManifest(edition), key());

const query: Message = { type: "QueryRequest", token, items: 2 };
const attest: Message = { type: "QueryRequest", challenge: token, items: 1 };
const response: Message = { type: "QueryResponse", token, installed: [{ id: [token] }] };
const update = (manifest: Uint8Array = envelope()): Message => ({
  type: "Update",
  token: other,
  manifests: [manifest],
});
const success: Message = { type: "Success", token: other };

function one(name: string, breaks: TeepId, message: Message, wrap: typeof withTrailingByte = seal): Specimen<TeepId> {
  return {
    name,
    breaks,
    make: () => ({ bytes: wrap(message, key(), "draft-06"), options: { keys: keys(), edition: "draft-06" } }),
  };
}

function exchange(
  name: string,
  breaks: TeepId | undefined,
  messages: () => Message[],
  edition: Edition = "draft-06",
  bare?: boolean,
): Specimen<TeepId> {
  const make: Specimen["make"] = () => ({
    transcript: messages().map((message) => ({
      dir: isFromTam(message.type) ? "to-device" : "from-device",
      bytes: bare ? encodeMessage(message, edition) : seal(message, key(), edition),
    })),
    options: { keys: keys(), side: "both" },
  });
  return { name, breaks, make };
}

/** An agent's QueryResponse to a request that is not sound. Only the agent is judged. */
function answered(name: string, breaks: TeepId | undefined, request: () => Uint8Array): Specimen<TeepId> {
  const make: Specimen["make"] = () => ({
    transcript: [{ dir: "to-device", bytes: request() }, {
      dir: "from-device",
      bytes: seal(response, key(), "draft-06"),
    }],
    options: { keys: keys() },
  });
  return { name, breaks, make };
}

export const specimens: Specimen<TeepId>[] = [
  ...EDITIONS.map((edition) =>
    exchange(`install-${edition}`, undefined, () => [query, response, update(envelope(edition)), success], edition)
  ),
  exchange(
    "attestation",
    undefined,
    () => [attest, { type: "QueryResponse", evidence: makeEvidence(key(), 0, token) }],
  ),
  one("bad-signature", "teep-protocol/4.1.1/signature", query, (...given) => flip(seal(...given))),
  one("trailing-byte", "teep-protocol/C/message", query, withTrailingByte),
  one("short-token", "teep-protocol/4.2/query-request", { ...query, token: token.subarray(1) }),
  one("token-and-attestation", "teep-protocol/4.2/token", { ...attest, token }),
  one("idle-challenge", "teep-protocol/4.2/challenge", { ...query, challenge: token }),
  one("placeholder-ocsp", "teep-protocol/4.2/ocsp", { ...query, ocsp: Uint8Array.of(1, 2, 3) }),
  one("no-challenge", "teep-protocol/8/challenge", { ...attest, challenge: undefined }),
  one("unknown-mechanism", "teep-protocol/10.3/freshness-values", { ...query, freshness: [9] }),
  one("empty-list", "teep-protocol/4.3/query-response", { ...response, unneeded: [] }),
  one("have-binary", "teep-protocol/4.3/have-binary", { ...response, requested: [{ id: [other], haveBinary: true }] }),
  one("requested-twice", "teep-protocol/4.3/requested", { ...response, requested: [{ id: [token] }] }),
  one("no-manifests", "teep-protocol/4.4/update", { type: "Update", manifests: [] }),
  one("no-envelope", "teep-protocol/9/verified-components", { type: "Update", manifests: [token] }),
  one("empty-text", "teep-protocol/4.5/success", { ...success, text: "" }),
  one("code-24", "teep-protocol/4.6/error", { type: "Error", code: 24 }),
  one("bare-line-feed", "teep-protocol/4.6/net-unicode", { type: "Error", code: 10, text: "disk full\n" }),
  one("success-line-feed", "teep-protocol/4.5/net-unicode", { ...success, text: "done\n" }),
  one("code-20", "teep-protocol/4.6/known-code", { type: "Error", code: 20 }),
  one("no-versions", "teep-protocol/4.6/versions", { type: "Error", code: 4 }),
  one("no-suites", "teep-protocol/4.6/suites", { type: "Error", code: 5 }),
  exchange("bare", "teep-protocol/4.1.1/signed", () => [query, response], "draft-06", true),
  answered("unsigned-request", "teep-protocol/4.1.2/reject-unsigned", () => encodeMessage(query, "draft-06")),
  answered(
    "idle-challenge-answered",
    "teep-protocol/4.1.2/reject-fields",
    () => seal({ ...query, challenge: token }, key(), "draft-06"),
  ),
  answered("unread-ocsp", undefined, () => seal({ ...query, ocsp: Uint8Array.of(0x30, 9, 0) }, key(), "draft-06")),
  exchange("response-token", "teep-protocol/4.3/token", () => [query, { ...response, token: other }]),
  exchange("success-token", "teep-protocol/4.5/token", () => [update(), { ...success, token }]),
  exchange("error-token", "teep-protocol/4.6/token", () => [update(), { type: "Error", code: 17 }]),
  exchange("no-evidence", "teep-protocol/4.3/evidence", () => [attest, { type: "QueryResponse" }]),
  exchange("no-eat", "teep-protocol/4.3/eat", () => [attest, { type: "QueryResponse", evidence: token }]),
  exchange(
    "stale-evidence",
    "teep-protocol/4.2/nonce",
    () => [attest, { type: "QueryResponse", evidence: makeEvidence(key(), 0, other) }],
  ),
  exchange("repeated-token", "teep-protocol/4.1.1/unique-tokens", () => [query, query]),
  exchange("spent-token", "teep-protocol/6.1/expire-token", () => [query, response, response, update()]),
  {
    ...exchange("wrong-payload", "suit/processing/image", () => [update(flip(envelope())), success]),
    also: ["teep-protocol/9/verified-components"],
  },
];
