import { flip } from "../../../../reference/common/bytes.ts";
import { type Key as OflKey, ofl } from "../../../../reference/gp-ofl/requirements.ts";
import { type BoundImage, imagesIn, statusOf } from "../../../../reference/tca-ids-ofl-agent/messages.ts";
import { int4, type Key } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { header, LONG_LENGTH, type Tamper } from "../tampering.ts";
import type { ServerShape } from "./shape.ts";

const { waive, tamper } = faultMakers<ServerShape>();

const WAIVED: Key[] = [
  "3.3/same-format",
  "3.4.1/methods",
  "3.4.4.3.1/path",
  "3.4.4.3.3/unknown-part",
  "3.4.5.3.3/malformed",
  "3.4.5.3.3/unknown-issuer",
  "3.4.6.3.3/by-reference",
  "3.4.7.3.3/by-group",
];
const WAIVED_OF_OFL: OflKey[] = [
  "5.4.3/fresh",
  "7.4.1.1/session-identifier",
  "9.1/path",
  "9.1/token",
  "9.1/integrity",
  "9.1/code",
  "9.1/arp",
  "11.2.9.2/part-number",
  "11.3.4/time",
];

const inImage = (change: (image: BoundImage) => unknown): Tamper => ({
  message: (message) => imagesIn(message).forEach(change),
});

export const faults: Fault<ServerShape>[] = [
  ...WAIVED.map((key) => waive(int4(key))),
  ...WAIVED_OF_OFL.map((key) => waive(ofl(key))),
  tamper(
    "damaged-segment",
    ofl("5.3.3/bound"),
    "damages a segment",
    inImage(({ aLoadSegmentParameters: list }) => list![1] = flip(list![1])),
  ),
  tamper(
    "both-identifiers",
    int4("3.4.3/identifier"),
    "names a group in a unicast image",
    inImage((image) => image.aGroupID = image.aFirmwareID),
  ),
  tamper("miscounts", int4("3.4.3/counts"), "counts one segment more", inImage((image) => image.aNumberSegment++)),
  tamper(
    "other-family",
    int4("3.4.3/agrees"),
    "names another family",
    inImage((image) => image.aFirmwareFamilyID = image.aFirmwareID),
  ),
  tamper("long-length", int4("3.3/der"), "writes lengths in four bytes", LONG_LENGTH),
  tamper("plain-json", int4("3.4.2/structure"), "misnames the status in JSON", {
    bytes: (bytes) => bytes[0] === 0x7b ? flip(bytes, new TextDecoder().decode(bytes).indexOf("aStatus"), 0x20) : bytes,
  }),
  tamper(
    "octet-stream",
    int4("3.2.3.2/content-type"),
    "sends everything as an octet stream",
    header("content-type", "application/octet-stream"),
  ),
  tamper("http-errors", int4("3.2.3.3/function-error"), "reports failures as HTTP 400", {
    head: (_, message) => statusOf(message) ? { status: 400 } : {},
  }),
  tamper("no-references", int4("3.4.1/methods"), "does not know GetImageFromRef", {
    head: (_, message) => message?.getImageFromRefResponse ? { status: 404 } : {},
  }),
  tamper("one-response", int4("3.4.1/response"), "answers both look-ups alike", {
    message(message) {
      if (!message.getMulticastImageResponse) return;
      message.getImageFromRefResponse = message.getMulticastImageResponse;
      delete message.getMulticastImageResponse;
    },
  }),
  tamper("accepted", int4("3.2.3.3/success-codes"), "answers a notification with 202", {
    head: ({ status }) => status === 204 ? { status: 202 } : {},
  }),
  tamper("tls-1.2", int4("3.2.2/tls13"), "also speaks TLS 1.2", { tls: { versions: ["TLSv1.2", "TLSv1.3"] } }),
  tamper("http-1.1", int4("3.2.1/http2"), "offers only HTTP/1.1", { tls: { protocols: ["http/1.1"] } }),
  tamper("rsa", int4("3.2.2/strength"), "has an RSA key", { tls: { identity: "rsa" } }),
  tamper("other-name", int4("3.2.4.1/certificate"), "has another server's certificate", {
    tls: { identity: "other-name" },
  }),
  tamper("other-issuer", int4("3.2.4.2/path"), "has a certificate from another issuer", {
    tls: { identity: "other-issuer" },
  }),
  tamper("takes-plain", int4("3.2.5/integrity"), "takes plain HTTP", { tls: { plain: true } }),
  tamper("answers-plain", int4("3.2.6/confidentiality"), "answers in plain HTTP", { tls: { plain: true } }),
];
