import { flip } from "../../../../reference/common/bytes.ts";
import { type Key as OflKey, ofl } from "../../../../reference/gp-ofl/requirements.ts";
import { int4, type Key } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { header, LONG_LENGTH } from "../tampering.ts";
import type { AgentShape } from "./shape.ts";

const { waive, tamper } = faultMakers<AgentShape>();

const WAIVED: Key[] = [
  "3.4.5.1/order",
  "3.4.9.1/after-deletion",
  "4.1/stops",
  "4.1/aborts",
  "4.1/reference",
  "4.2/pending",
  "4.3/multicast",
];
const WAIVED_OF_OFL: OflKey[] = ["3.3/order", "6.2.2.1/credentials", "6.2.2.2/code"];

export const faults: Fault<AgentShape>[] = [
  ...WAIVED.map((key) => waive(int4(key))),
  ...WAIVED_OF_OFL.map((key) => waive(ofl(key))),
  tamper("puts", int4("3.2.3.1/post"), "uses PUT", { head: () => ({ method: "PUT" }) }),
  tamper("no-query", int4("3.2.3.1/part-number"), "leaves the query out", { head: () => ({ path: "" }) }),
  tamper(
    "library-agent",
    int4("3.2.3.1/user-agent"),
    "keeps its library's user agent",
    header("user-agent", "okhttp/4.12"),
  ),
  tamper(
    "short-version",
    int4("3.2.3.1/protocol"),
    "writes the version as 1.0",
    header("x-admin-protocol", "sa/ofla/v1.0"),
  ),
  tamper("accepts-all", int4("3.2.3.1/media-types"), "accepts any type", header("accept", "*/*")),
  tamper("long-length", int4("3.3/der"), "writes lengths in four bytes", LONG_LENGTH),
  tamper("json-notices", int4("3.3/one-format"), "notifies in JSON", {
    format: ({ notifyLoadStatus }) => notifyLoadStatus ? "json" : "der",
  }),
  tamper("short-maker", int4("3.4.2/structure"), "notifies with an empty maker", {
    message: ({ notifyLoadStatus }) => notifyLoadStatus && (notifyLoadStatus.aImageMakerID = new Uint8Array(0)),
  }),
  tamper("alters-credentials", ofl("6.2.3/opaque"), "changes the chip's credentials", {
    message: ({ getImageRequest: asked }) =>
      asked && (asked.aTreCredentialsParameter = flip(asked.aTreCredentialsParameter)),
  }),
  tamper("ok-is-1", int4("3.4.8.4/status"), "notifies success as 1, as the examples do", {
    message: ({ notifyLoadStatus }) => notifyLoadStatus && (notifyLoadStatus.aStatus = 1),
  }),
  tamper("deleted-is-1", int4("3.4.9.4/status"), "notifies a deletion as 1", {
    message: ({ notifyDeleteStatus }) => notifyDeleteStatus && (notifyDeleteStatus.aStatus = 1),
  }),
  tamper("no-token", int4("4.1/token"), "keeps the token", {
    message: ({ notifyLoadStatus }) => delete notifyLoadStatus?.aAtkOFLDoOperate,
  }),
  tamper("http-1.1", int4("3.2.1/http2"), "offers only HTTP/1.1", { tls: { protocols: ["http/1.1"] } }),
  tamper("tls-1.2", int4("3.2.2/tls13"), "also speaks TLS 1.2", { tls: { versions: ["TLSv1.2", "TLSv1.3"] } }),
  tamper("trusting", int4("3.2.4/authenticates"), "checks no certificate", { tls: { trusting: true } }),
];
