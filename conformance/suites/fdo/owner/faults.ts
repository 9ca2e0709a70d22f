import { flip } from "../../../../reference/common/bytes.ts";
import { splitSized } from "../../../../reference/fdo/key_exchange.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import { epidFaults } from "../common/epid.ts";
import { carriesToken, failsWhen, sends, tamper, waive } from "../common/faults.ts";
import { oneScheme, serverFaults } from "../common/server_faults.ts";
import { inPairs, pair, tunnelFaults } from "../common/service_info_faults.ts";
import type { FdoFault } from "../common/shape.ts";
import { inBody, inEnvelope, misshapen } from "../common/tampering.ts";
import { ENTRY_RULES } from "../common/supply.ts";
import { in22, in65, wrong } from "../common/wrong.ts";
import { TYPES } from "./shape.ts";

const IGNORED: FdoId[] = [
  "fdo/3.1/sorted",
  "fdo/3.2/range",
  "fdo/3.3.6/ueid",
  "fdo/3.3.7/nonce",
  "fdo/3.4.6.2/own-key",
  "fdo/3.6/suite",
  "fdo/3.7/device-only",
  "fdo/3.7/owner-addresses",
  "fdo/4.4/algorithm",
  "fdo/4.4/format",
  "fdo/4.4/integrity",
  "fdo/5/order",
  "fdo/3.3.4/device-chain",
  "fdo/5.3.2/format",
  "fdo/5.3.4/format",
  "fdo/5.3.4/renews",
  "fdo/5.5.1/round-trips",
  "fdo/5.5.4/range",
  "fdo/5.5.6/nonce",
  "fdo/5.5.6/signature",
  "fdo/5.5.11/size",
  "fdo/5.5.12/nonce",
];

const WRONGLY_SENT: Record<number, FdoId[]> = {
  22: ["fdo/5.3.3/nonce", "fdo/5.3.3/to0d-hash", "fdo/5.3.3/signature", "fdo/3.3.14/address", "fdo/3.3.9/ip"],
  61: [
    "fdo/5.5.3/signature",
    "fdo/5.5.3/nonce",
    "fdo/5.5.3/hello-hash",
    "fdo/5.5.3/entry-count",
    "fdo/5.5.3/voucher",
    "fdo/5.5.5/owner-key",
    "fdo/3.3.3/sig-info",
    "fdo/3.3.5/algorithm",
    "fdo/3.5.2/empty-info",
    "fdo/3.6.1/share",
    "fdo/3.6.2/share",
    "fdo/3.6.3/share",
    "fdo/3.6.3/random-size",
    "fdo/3.6.3/full-width",
  ],
  63: ["fdo/5.5.5/number"],
  65: ["fdo/3.3.8/guid", "fdo/3.3.4/public-key", "fdo/5.5.7/signature", "fdo/5.5.7/nonce"],
  71: ["fdo/5.5.13/nonce"],
};

const abandoned = new WeakSet<object>();

export const faults: FdoFault[] = [
  ...serverFaults(TYPES),
  ...tunnelFaults(69),
  oneScheme,
  ...IGNORED.map((id) => waive(id)),
  ...Object.entries(WRONGLY_SENT).flatMap(([type, ids]) => ids.map((id) => sends(wrong(id, Number(type))[0]))),
  sends(wrong("fdo/5.5.3/voucher", 61)[0], { requirement: "fdo/3.4.6.4/hmac" }),
  tamper("any-entries", "fdo/3.4.6/owner-verifies", "loads vouchers unverified", { waive: [...ENTRY_RULES] }),
  failsWhen("fdo/5.3/registers", 22, "it has a nonce to sign", () => true),
  carriesToken(20),
  sends(
    in22(
      "fdo/5.3.3/entries",
      "without the voucher's entries",
      ({ to0d }) => ({ to0d: { voucher: { ...to0d.value.voucher, entries: [] } } }),
    ),
  ),
  sends(inEnvelope("fdo/5.1.1/error-token", 255, "without the token", () => ({ token: undefined }))),
  sends(misshapen(20)[0]),
  sends(misshapen(22)[0]),
  sends(inEnvelope("fdo/4.3/request", 22, "to a path of its own", () => ({ path: "/fdo/101/msg/22/" }))),
  sends(inEnvelope("fdo/4.3/token-returned", 22, "without the token", () => ({ token: undefined }))),
  sends(
    inBody(
      "fdo/3.3.7/fresh",
      61,
      "with a fixed nonce",
      (proof) => ({ ...proof, unprotected: { ...proof.unprotected, nonce: new Uint8Array(16) } }),
    ),
  ),
  sends(
    inEnvelope("fdo/5.5.2/unknown-guid", 255, "as a greeting", (_, { run }) => run.first === 60 ? { type: 61 } : {}),
  ),
  sends(inEnvelope("fdo/3.6.4/keys", 65, "under another key", ({ body }) => ({ body: flip(body) }))),
  sends(
    in65(
      "fdo/5.5.7/new-guid",
      "with the old GUID and new RendezvousInfo",
      ({ rendezvousInfo }, { run }) => ({ guid: run.guid, rendezvousInfo: [...rendezvousInfo, ...rendezvousInfo] }),
    ),
  ),
  sends(
    inBody(
      "fdo/4.4/padding-error",
      255,
      "that blames the padding",
      (error) => ({ ...error, text: "Bad PKCS#7 padding." }),
    ),
  ),
  sends(
    inPairs(
      "fdo/3.8.3.1/active-first",
      69,
      "without activating its module",
      (info) => info.filter(({ key }) => !key.endsWith(":active")),
    ),
  ),
  sends(
    inPairs(
      "fdo/3.8.3.1/deactivated",
      69,
      "that goes on after deactivating",
      (info) => info.map((one) => one.key.endsWith(":name") ? pair("fdo.download:active", false) : one),
    ),
  ),
  sends(
    inPairs(
      "fdo/5.5.11/yields",
      69,
      "while the device has more",
      (info, run) => run.conversation.deviceHasMore ? [pair("devmod:active", true)] : info,
    ),
  ),
  sends(
    inBody(
      "fdo/5.5.11/after-done",
      69,
      "that takes IsDone back",
      (body, { run }) => ({ ...body, done: body.done && !run.conversation.done }),
    ),
  ),
  tamper("one-ephemeral", "fdo/3.6.3/once", "keeps one ephemeral key", { habit: "one-ephemeral" }),
  tamper("trusts-anyone", "fdo/3.7/owner-trust", "takes any TLS certificate", { habit: "trusts-anyone" }),
  tamper("loses-hmac", "fdo/5.5.8/new-voucher", "puts a wrong HMAC in the new voucher", { habit: "loses-hmac" }),
  tamper("never-extends", "fdo/6/resale", "hands the new voucher over without signing it", { habit: "never-extends" }),
  tamper("sends-unextended", "fdo/3.4/extend-before-sending", "passes on a voucher that still ends in its own key", {
    habit: "never-extends",
  }),
  ...epidFaults(61),
  failsWhen("fdo/2.5.4/onboards", 71, "a device is done", () => true),
  failsWhen("fdo/3.3.14/listens", 61, "a device comes to the registered address", () => true),
  failsWhen(
    "fdo/1.5.3/vouchers",
    61,
    "the keys are X5CHAIN",
    (run) => run.seen[61]!.unprotected.ownerKey.value.encoding === "X5CHAIN",
  ),
  failsWhen(
    "fdo/3.3.4/other-keys",
    61,
    "the keys are COSE_Key",
    (run) => run.seen[61]!.unprotected.ownerKey.value.encoding === "COSEKEY",
  ),
  failsWhen("fdo/1.5.2/ecdsa", 61, "the device's curve is P-384", (run) => run.seen[60]!.sigInfo.type === "ES384"),
  failsWhen(
    "fdo/1.5.4/session-crypto",
    61,
    "the key exchange is not ECDH",
    (run) => !run.seen[60]!.keyExchange.startsWith("ECDH"),
  ),
  failsWhen("fdo/4.4/other-suites", 61, "the suite is encrypt-then-MAC", (run) => run.seen[60]!.cipher < 0),
  failsWhen(
    "fdo/3.4.4/backwards",
    61,
    "a voucher has a third entry",
    (run) => run.seen[61]!.payload.value.entryCount > 2,
  ),
  failsWhen(
    "fdo/3.3.6/other-claims",
    65,
    "an attestation has further claims",
    (run) => !!run.seen[64]!.payload.value.others?.size,
  ),
  failsWhen(
    "fdo/3.6.3/leading-zero",
    65,
    "a coordinate is short",
    (run) => splitSized(run.seen[64]!.payload.value.fdo.xB)?.[0].length === 31,
  ),
  failsWhen("fdo/3.8.2/owner-accepts", 69, "there are many modules", (run) => run.conversation.modules.length > 32),
  failsWhen("fdo/6.1/null-hmac", 67, "the replacement HMAC is null", (run) => run.seen[66]!.hmac === null),
  failsWhen(
    "fdo/5.5.7/queued",
    65,
    "it has sent new credentials for the voucher before",
    ({ knows: { voucher } }) => abandoned.has(voucher!) || !abandoned.add(voucher!),
  ),
];
