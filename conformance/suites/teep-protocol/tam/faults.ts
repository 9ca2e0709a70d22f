import { flip } from "../../../../reference/common/bytes.ts";
import { encodeMessage, type Message, SUITES } from "../../../../reference/teep-protocol/messages.ts";
import { seal } from "../../../../reference/teep-protocol/wrapper.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { keyOf } from "../common.ts";
import { SPOILS, withTrailingByte } from "../wrong.ts";
import type { Tamper, TamShape } from "./shape.ts";

const { waive, tamper } = faultMakers<TamShape>();
const ATTESTING = { variant: "attesting" };
const FIXED = new Uint8Array(8).fill(0x77);

const on = (type: Message["type"], change: Partial<Message>): Tamper => ({
  message: (message) => message.type === type && change,
});
const withHeader = (name: string, value: string): Tamper => ({
  response: ({ bytes, http }) => ({ bytes, http: { ...http, headers: { ...http?.headers, [name]: value } } }),
});
const withStatus = (from: number, status: number): Tamper => ({
  response: ({ bytes, http }) => http?.status === from && { bytes, http: { status } },
});

export const faults: Fault<TamShape>[] = [
  ...SPOILS.map(({ rule }) => waive(rule)),
  waive("teep-protocol/4.1.2/reject-fields"),
  waive("teep-protocol/6.1/expire-token"),
  waive("teep-protocol/6.1/match-token"),
  waive("teep-protocol/6.1/report-nonce"),
  waive("teep-protocol/6.1/appraise", ATTESTING),
  tamper("no-cose", "teep-protocol/4.1.1/signed", "sends bare payloads", {
    seal: (message, _, edition) => encodeMessage(message, edition),
  }),
  tamper("bad-signature", "teep-protocol/4.1.1/signature", "signs wrongly", {
    seal: (...given) => flip(seal(...given)),
  }),
  tamper("trailing-byte", "teep-protocol/C/message", "pads its payloads", { seal: withTrailingByte }),
  tamper(
    "opens-with-update",
    "teep-protocol/6.1/connect",
    "opens with an Update",
    on("QueryRequest", { type: "Update" }),
  ),
  tamper(
    "short-token",
    "teep-protocol/4.2/query-request",
    "sends a token of 4 bytes",
    on("QueryRequest", { token: FIXED.subarray(4) }),
  ),
  tamper("no-token", "teep-protocol/4.2/token", "sends no token", on("QueryRequest", { token: undefined })),
  tamper(
    "token-with-attestation",
    "teep-protocol/4.2/token-advised",
    "sends a token with the attestation bit",
    on("QueryRequest", { token: FIXED }),
    ATTESTING,
  ),
  tamper(
    "idle-challenge",
    "teep-protocol/4.2/challenge",
    "sends a challenge for no evidence",
    on("QueryRequest", { challenge: FIXED }),
  ),
  tamper(
    "placeholder-ocsp",
    "teep-protocol/4.2/ocsp",
    "staples three bytes",
    on("QueryRequest", { ocsp: Uint8Array.of(1, 2, 3) }),
  ),
  tamper(
    "own-mechanism",
    "teep-protocol/10.3/freshness-values",
    "offers mechanism 9",
    on("QueryRequest", { freshness: [9] }),
  ),
  tamper(
    "text-ocsp",
    "teep-protocol/4.2/ocsp-der",
    "staples bytes that are not DER",
    on("QueryRequest", { ocsp: FIXED }),
  ),
  tamper("always-es256", "teep-protocol/7/selected-suite", "signs with ES256 for every agent", {
    seal: (message, _, edition) => seal(message, keyOf("tam", SUITES.p256), edition),
  }),
  tamper("empty-list", "teep-protocol/4.4/update", "sends an empty manifest list", on("Update", { manifests: [] })),
  tamper("damaged-manifest", "teep-protocol/9/verified-components", "relays a changed payload", {
    message: ({ manifests }) => manifests && { manifests: manifests.map((envelope) => flip(envelope)) },
  }),
  tamper("fixed-tokens", "teep-protocol/4.1.1/unique-tokens", "has one token", { habit: "fixed-tokens" }),
  tamper("counted-tokens", "teep-protocol/4.1.1/random-token", "counts its tokens from 1", { habit: "counts" }),
  tamper("fixed-challenge", "teep-protocol/8/challenge", "has one challenge", { habit: "fixed-tokens" }, ATTESTING),
  tamper("p256-only", "teep-protocol/7/both-suites", "lacks Ed25519", { habit: "p256-only" }),
  tamper("spends-on-forgery", "teep-protocol/6.1/keep-token", "expires a token before it checks the signature", {
    habit: "spends-on-forgery",
  }),
  tamper("dies-after-success", "teep-protocol/6.1/outcome", "fails after a Success", { habit: "dies-after-success" }),
  tamper(
    "cose-type",
    "teep-http/server/media-type",
    "labels its messages teep+cose",
    withHeader("content-type", "application/teep+cose"),
  ),
  tamper("referrer", "teep-http/server/headers", "allows referrers", withHeader("referrer-policy", "origin")),
  tamper("empty-200", "teep-http/server/no-content", "ends with 200", withStatus(204, 200)),
  tamper("any-type", "teep-http/server/wrong-type", "answers a wrong type with 400", withStatus(415, 400)),
];
