import { flip } from "../../../../reference/common/bytes.ts";
import { readCbor } from "../../../../reference/common/cbor/mod.ts";
import { MESSAGES, type MessageType } from "../../../../reference/fdo/messages.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import type { Run } from "../../../../reference/fdo/run.ts";
import { carriesToken, failsWhen, sends, streamFaults, tamper, waive } from "../common/faults.ts";
import { inPairs, pair, tunnelFaults } from "../common/service_info_faults.ts";
import type { FdoFault } from "../common/shape.ts";
import { errorSpoils, inBody, inEnvelope, misencoded, misshapen } from "../common/tampering.ts";
import { ENTRY_RULES } from "../common/supply.ts";
import { wrong } from "../common/wrong.ts";

const IGNORED: FdoId[] = [
  ...ENTRY_RULES,
  ...([11, 13, 31, 33, 61, 63, 65, 67, 69, 71] as const).map((type) => MESSAGES[type].id),
  "fdo/3.4.1/secret-linked",
  "fdo/3.4.1/tamper-evident",
  "fdo/3.4.6.4/hmac",
  "fdo/3.3.14/name-first",
  "fdo/3.7/all-addresses",
  "fdo/3.7/certificate-hash",
  "fdo/3.8.1/order",
  "fdo/3.8.3.1/blocks-deactivated",
  "fdo/4.3/first-address",
  "fdo/3.7/delay",
  "fdo/3.7/next-directive",
  "fdo/3.7/owner-only",
  "fdo/3.7.1/bypass",
  "fdo/3.8.3.1/unknown-module",
  "fdo/3.8.3.1/answers-once",
  "fdo/5.5.11/keep-alives",
  "fdo/3.8.3.2/module-error",
  "fdo/4.4/algorithm",
  "fdo/4.4/format",
  "fdo/5/order",
  "fdo/5.1.1/empty-reply",
  "fdo/5.1.1/reports",
  "fdo/5.4.1/redirect",
  "fdo/5.5.1/round-trips",
  "fdo/5.5.3/blob-signature",
  "fdo/5.5.3/entry-count",
  "fdo/5.5.3/hello-hash",
  "fdo/5.5.3/nonce",
  "fdo/5.5.3/signature",
  "fdo/5.5.5/owner-key",
  "fdo/5.5.7/nonce",
  "fdo/5.5.7/queued",
  "fdo/5.5.10/size",
  "fdo/5.5.13/nonce",
  "fdo/5.6/idle",
  "fdo/7/conditions",
  "fdo/7/unchanged",
];

const WRONGLY_SENT: Record<number, FdoId[]> = {
  12: ["fdo/3.3.2/length"],
  30: ["fdo/3.5.2/empty-info"],
  32: [
    "fdo/5.4.3/signature",
    "fdo/5.4.3/nonce",
    "fdo/3.3.6/ueid",
    "fdo/3.3.5/algorithm",
    "fdo/3.5/unlinkable",
    "fdo/3.1/sorted",
  ],
  60: ["fdo/3.3.8/guid", "fdo/3.3.3/sig-info", "fdo/3.2/range", "fdo/3.3.7/nonce", "fdo/3.6/suite"],
  62: ["fdo/5.5.4/successive", "fdo/5.5.4/range"],
  64: ["fdo/5.5.6/signature", "fdo/5.5.6/nonce", "fdo/3.6.3/share", "fdo/3.6.3/random-size", "fdo/3.6.3/full-width"],
  66: ["fdo/5.5.8/replacement-hmac"],
  70: ["fdo/5.5.12/nonce"],
};

const REQUESTS: MessageType[] = [10, 12, 30, 32, 60, 62, 64, 66, 68, 70];
const lastValues = (run: Run): string[] =>
  run.seen[69]?.info?.map(({ value }) => readCbor(value).item?.type ?? "") ?? [];
const withoutKey = (id: FdoId, about: string, key: string): FdoFault =>
  sends(inPairs(id, 68, about, (info) => info.filter((one) => one.key !== key)));
const withValue = (id: FdoId, about: string, key: string, value: number): FdoFault =>
  sends(inPairs(id, 68, about, (info) => info.map((one) => one.key === key ? pair(key, value) : one)));

export const faults: FdoFault[] = [
  ...IGNORED.map((id) => waive(id)),
  ...Object.entries(WRONGLY_SENT).flatMap(([type, ids]) => ids.map((id) => sends(wrong(id, Number(type))[0]))),
  ...REQUESTS.map((type) => sends(misshapen(type)[0])),
  ...misencoded(62).map((spoil) => sends(spoil)),
  ...errorSpoils().map((spoil) => sends(spoil)),
  ...tunnelFaults(68, "stream"),
  ...streamFaults(62),
  waive("fdo/4.4/integrity", { variant: "stream" }),
  sends(wrong("fdo/3.6.1/share", 64)[0], { variant: "dh" }),
  sends(wrong("fdo/3.6.2/share", 64)[0], { variant: "asymmetric" }),
  sends(wrong("fdo/5.4.3/signature", 32)[0], { requirement: "fdo/B/key-before-di" }),

  // The HMAC covers the manufacturer's key as well, so a device that takes a stranger's voucher checks neither.
  tamper("any-manufacturer", "fdo/3.4.6.4/manufacturer-key", "takes any sound voucher", {
    waive: ["fdo/3.4.6.4/manufacturer-key", "fdo/3.4.6.4/hmac"],
  }),
  tamper("any-setup", "fdo/5.5.7/device-verifies", "does not verify SetupDevice", { waive: ["fdo/5.5.7/signature"] }),
  tamper("any-encoding", "fdo/3.1/device-verifies", "takes any encoding", {
    waive: ["fdo/3.1/definite", "fdo/3.1/shortest"],
  }),
  tamper("gives-up", "fdo/5.4.1/keeps-trying", "stops at the first dead end", { waive: ["fdo/3.7/next-directive"] }),
  tamper("streams-only", "fdo/1.5.1/device-http", "has neither HTTP nor HTTPS", { habit: "streams-only" }, {
    variant: "stream",
  }),
  tamper("one-connection", "fdo/4.3.1/reconnects", "connects once for each protocol", { habit: "one-connection" }),
  tamper("one-directive", "fdo/3.7/next-directive", "keeps to its first directive", { habit: "one-directive" }),
  tamper("any-number", "fdo/3.2/device-range", "takes a number of any size", { waive: ["fdo/3.2/range"] }),
  tamper("short-group", "fdo/D/group-id", "has a group id of 3 bytes", { habit: "short-group" }, { variant: "epid" }),
  tamper("rsa-key", "fdo/1.5.2/device-attestation", "attests with RSA", { habit: "rsa-key" }),
  tamper("one-ephemeral", "fdo/3.6.3/once", "keeps one ephemeral key", { habit: "one-ephemeral" }),
  tamper("short-random", "fdo/3.6.2/share", "encrypts a random of 16 bytes", { habit: "short-random" }, {
    variant: "asymmetric",
  }),
  tamper("mismatched-exchange", "fdo/3.6.5/mapping", "runs ECDH384 with a P-256 owner", {
    habit: "mismatched-exchange",
  }),
  tamper("keeps-guid", "fdo/3.4.1/mutable", "cannot change its GUID", { habit: "keeps-guid" }),
  tamper("keeps-secret", "fdo/6/resale", "forgets to store its new HMAC secret", { habit: "keeps-secret" }),

  sends(inBody("fdo/3.4.1/persists", 30, "with a blank GUID", (hello) => ({ ...hello, guid: new Uint8Array(16) }))),
  sends(inBody("fdo/3.3.7/fresh", 60, "with a fixed nonce", (hello) => ({ ...hello, nonce: new Uint8Array(16) }))),
  sends(
    inBody(
      "fdo/7/answer",
      66,
      "with an HMAC after an offer of reuse",
      (ready, { run }) => ({ ...ready, hmac: ready.hmac ?? run.chain!.hmac.value }),
    ),
  ),
  sends(inEnvelope("fdo/1.1/version", 62, "as version 100", () => ({ version: 100 }))),
  sends(inEnvelope("fdo/4.3/request", 62, "to a path of its own", () => ({ path: "/fdo/101/msg/62/" }))),
  sends(inEnvelope("fdo/4.3/token-returned", 62, "without the token", () => ({ token: undefined }))),
  sends(inEnvelope("fdo/5.1.1/error-token", 255, "without the token", () => ({ token: undefined }))),
  sends(inEnvelope("fdo/3.6.4/keys", 66, "under another key", ({ body }) => ({ body: flip(body) }))),
  sends(inEnvelope("fdo/5.5.11/after-done", 70, "as more ServiceInfo", (_, { run, random }) => ({
    type: 68,
    body: run.tunnel!.seal(
      MESSAGES[68].schema.encode({ more: false, info: [pair("devmod:sn", "1")] }),
      "device",
      random,
    ),
  }))),
  carriesToken(60),
  sends(
    inBody("fdo/4.4/padding-error", 255, "that blames the padding", (error) => ({ ...error, text: "Bad padding." })),
    { variant: "asymmetric" },
  ),
  tamper("carries-on", "fdo/5.1.1/ends", "asks for the entry again after an error", {
    waive: ["fdo/5.1.1/empty-reply"],
    alter: inEnvelope("fdo/5.1.1/ends", 255, "", () => ({ type: 62, body: MESSAGES[62].schema.encode({ number: 0 }) }))
      .alter,
  }),
  withoutKey("fdo/3.8.2/required", "without devmod:bin", "devmod:bin"),
  withValue("fdo/3.8.2/types", "with a number for its version", "devmod:version", 1),
  withValue("fdo/3.8.2/module-list", "that counts one module too many", "devmod:nummodules", 3),
  sends(
    inPairs(
      "fdo/5.5.10/yields",
      68,
      "while the owner has more",
      (info, run) => run.conversation.ownerHasMore ? [pair("devmod:sn", "1")] : info,
    ),
  ),
  failsWhen("fdo/5.2/initialises", 12, "it has its credentials", () => true),
  failsWhen("fdo/5.4/finds-owner", 32, "it has to prove itself", () => true),
  failsWhen("fdo/2.5.4/onboards", 70, "the owner is done", () => true),
  failsWhen(
    "fdo/3.6.3/leading-zero",
    64,
    "a coordinate begins with zero",
    (run) => run.seen[61]!.payload.value.xA[2] === 0,
  ),
  failsWhen(
    "fdo/3.8.3.1/ignores",
    68,
    "a module that it lacks gets a message",
    (run) => lastValues(run).includes("text"),
  ),
  failsWhen("fdo/3.8.4/parses", 68, "a value has an unknown tag", (run) => lastValues(run).includes("tag")),
];
